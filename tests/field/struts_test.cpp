#include "vdbtools/field/struts.h"

#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/field/table.h"

namespace vdbtools::test {
namespace {

/// The distance to the nearest of a strut's balls is convex along it, so a ternary search finds it.
double distanceToBalls(const Strut& strut, const Vec3& point) {
    const auto at = [&](double t) {
        return (point - strut.from - t * (strut.to - strut.from)).norm() -
               std::lerp(double{strut.fromRadius}, double{strut.toRadius}, t);
    };
    Interval left{0, 1};
    for (int i = 0; i < 30; ++i) {
        const double third = (left.high - left.low) / 3;
        at(left.low + third) < at(left.high - third) ? left.high -= third : left.low += third;
    }
    return at(left.low);
}

TEST(Struts, MatchTheirBallsAllOverTheBand) {
    std::mt19937 random(3);
    std::uniform_real_distribution<float> unit;
    const Vec3 far(1e5, -2e5, 0);
    Beams beams;
    for (std::uint32_t i = 0; i < 12; ++i) {
        const Vec3 start = far + 8 * Vec3{unit(random), unit(random), unit(random)};
        // Some are so short that one end's ball holds the other's.
        beams.nodes.insert(beams.nodes.end(), {start, start + i * Vec3{unit(random), unit(random), 0.1} / 3});
        beams.struts.emplace_back(2 * i, 2 * i + 1);
        beams.radii.push_back({0.1F + unit(random), unit(random)});
    }
    const Grid grid = rasterise(*strutsField(beams), {.voxelSize = 0.4});
    const auto truth = [&](const Vec3& point) {
        double least = 1e9;
        for (size_t i = 0; i < beams.struts.size(); ++i)
            least = std::min(least, distanceToBalls(strutOf(beams, i), point));
        return least;
    };
    EXPECT_LT(bandErrors(grid, truth).second, 1e-3);
}

TEST(Struts, ThousandsApartAddUp) {
    Beams beams;
    for (std::uint32_t i = 0; i < 1000; ++i) {
        const Vec3 start = 3.13 * Coord(int(i % 10), int(i / 10 % 10), int(i / 100)).cast<double>();
        beams.nodes.insert(beams.nodes.end(), {start, start + Vec3(1, 2, 2) / 3});
        beams.struts.emplace_back(2 * i, 2 * i + 1);
        beams.radii.emplace_back(1, 1);
    }
    EXPECT_NEAR(
        volumeOf(rasterise(*strutsField(beams), {.voxelSize = 0.25})) / (1000 * (kPi + ballVolume(1))), 1,
        0.03);
}

TEST(Struts, BadOnesAreRefused) {
    EXPECT_THROW(strutsField(Beams()), BadInput);
    EXPECT_THROW(strutsField({{Vec3::Zero()}, {{0, 1}}, {{1, 1}}}), BadInput);
    EXPECT_THROW(strutsField({{Vec3::Zero(), Vec3::Ones()}, {{0, 1}}, {{1, -1}}}), BadInput);
}

TEST(Table, ReproducesALinearFunctionAtAnyStep) {
    const Vec3 slope(1, -2, 0.5);
    std::vector<float> values(27'000 + kTablePadding);
    for (int i = 0; i < 27'000; ++i)
        values[i] = float(slope.dot(Coord(i % 30, i / 30 % 30, i / 900).cast<double>()));
    for (const double step : {0.1, 0.9, 1.7, 3.5, 6.0}) {
        std::array<LeafValues, 4> columns{};
        for (int i = 0; i < kLeafVoxels; ++i) {
            for (int axis = 0; axis < 3; ++axis) columns[axis][i] = float(step * leafOffset(i)[2 - axis]);
        }
        for (const bool inRows : {true, false}) {
            const Vec3 origin(-0.7, 1.2, 2.4);
            sampleTable(
                {values.data(), {30, 30, 30}, {1, 30, 900}}, Eigen::Affine3d::Identity(),
                {origin, columns[0].data(), columns[1].data(), columns[2].data(), kLeafVoxels, 0, inRows},
                columns[3].data());
            for (int i = 0; i < kLeafVoxels; ++i) {
                const Vec3 at = origin + step * leafOffset(i).reverse().cast<double>();
                ASSERT_NEAR(columns[3][i], slope.dot(at.cwiseMax(0).cwiseMin(29)), 1e-4) << step;
            }
        }
    }
}

}  // namespace
}  // namespace vdbtools::test
