#include <map>
#include <random>

#include "tests/support/scenes.h"
#include "vdbtools/sharp/pair_cutter.h"

namespace vdbtools::test {
namespace {

using WallVertices = std::map<std::pair<unsigned, std::array<std::uint32_t, 3>>, Vec3>;

/// Leaves out those within the cell, and those on a wall's diagonal.
void addIfOnWall(const CutVertex& vertex, WallVertices& found) {
    const unsigned corners = vertex.corners;
    const unsigned apart = std::countr_zero(corners) ^ (std::bit_width(corners) - 1);
    if (std::popcount(apart) < std::min(std::popcount(corners), 3))
        found[{corners, vertex.faces}] = vertex.offset;
}

/// A plane near the cell's middle, with some noise.
CornerLevels randomLevels(std::mt19937& random, double scale) {
    std::normal_distribution<double> normal;
    const Vec3 slope{normal(random), normal(random), normal(random)};
    const double shift = 0.3 * normal(random);
    CornerLevels levels;
    for (int i = 0; i < 8; ++i) {
        const Vec3 place = cubeCorner(i).cast<double>().array() - 0.5;
        levels[i] = static_cast<std::int32_t>(scale * (slope.dot(place) + shift + 0.1 * normal(random)));
    }
    return levels;
}

TEST(PairCutter, FindsOnTheWallsWhatTheTetrahedraGive) {
    std::mt19937 random(1);
    CellCutter cutter;
    int creases = 0;
    for (int trial = 0; trial < 20'000; ++trial) {
        // Small levels make many ties.
        const double scale = trial % 4 < 2 ? 1e7 : 6;
        const std::array levels{randomLevels(random, scale), randomLevels(random, scale)};
        const bool all = trial % 2 == 0;
        const std::optional<detail::PairCut> cut = detail::cutPair({0, 1}, levels, all);
        if (!cut) continue;

        const Terms terms{{all ? Term::All : Term::Any, 3}, {Term::Leaf, 1, 0}, {Term::Leaf, 1, 1}};
        WallVertices expected;
        std::array<Vec3, 2> areas{Vec3::Zero(), Vec3::Zero()};
        std::array<bool, 2> shows{};
        cutter.cut(terms[0], levels, [&](std::uint32_t face, std::span<const CutVertex> loop) {
            shows.at(face) = true;
            for (size_t i = 0; i < loop.size(); ++i) {
                addIfOnWall(loop[i], expected);
                areas.at(face) += loop[i].offset.cross(loop[(i + 1) % loop.size()].offset);
            }
        });
        ASSERT_EQ(cut->shows, shows) << trial;
        if (!shows[0] || !shows[1]) continue;

        ++creases;
        WallVertices found;
        for (int face = 0; face < 2; ++face) {
            const detail::PairCut::Loop& loop = cut->loops[face];
            Vec3 area = Vec3::Zero();
            for (size_t i = 0; i < loop.size(); ++i) {
                found[{loop[i].corners, loop[i].faces}] = loop[i].offset;
                area += loop[i].offset.cross(loop[(i + 1) % loop.size()].offset);
            }
            EXPECT_TRUE(area.norm() < 0.5 || area.dot(areas[face]) > 0) << trial;
        }
        ASSERT_EQ(found.size(), expected.size()) << trial;
        for (const auto& [key, offset] : expected) ASSERT_LT((found.at(key) - offset).norm(), 1e-6) << trial;
    }
    EXPECT_GT(creases, 5000);
}

TEST(Outline, RankedEdgesGiveTheSameDistances) {
    std::mt19937 random(2);
    std::uniform_real_distribution<double> uniform(-3, 3);
    std::vector<Vec2> star(200);
    for (int i = 0; i < 200; ++i)
        star[i] = (2 + 0.1 * uniform(random)) * Vec2(std::cos(kPi * i / 100), std::sin(kPi * i / 100));
    const Outline outline(star);
    const Outline::Edges edges = outline.boundary(false);
    for (int trial = 0; trial < 2000; ++trial) {
        const Vec2 centre{uniform(random), uniform(random)};
        const Vec2 point = centre + 0.1 * Vec2{uniform(random), uniform(random)};
        const Outline::Distance found = outline.distanceTo(point, edges, outline.ranked(edges, centre));
        ASSERT_EQ(found.value, outline.distanceTo(point, edges).value);
        ASSERT_EQ(found.gradient, outline.distanceTo(point, edges).gradient);
    }
}

}  // namespace
}  // namespace vdbtools::test
