#include <numeric>
#include <random>

#include "tests/branch/junctions.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/triangle_tree.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

Tubes tiled(Tubes tubes, const std::string& tile, double radius, const std::optional<Coord>& cells = {}) {
    tubes.layers = {{tileNamed(tile), 1, radius}};
    for (Tube& tube : tubes.tubes) tube.cells = cells;
    return tubes;
}

size_t piecesOf(const Beams& beams) {
    std::vector<size_t> parents(beams.nodes.size());
    std::iota(parents.begin(), parents.end(), 0);
    const auto root = [&](size_t i) {
        while (parents[i] != i) i = parents[i] = parents[parents[i]];
        return i;
    };
    size_t pieces = parents.size();
    for (const Beams::Ends& ends : beams.struts) {
        pieces -= int{root(ends[0]) != root(ends[1])};
        parents[root(ends[0])] = root(ends[1]);
    }
    return pieces;
}

std::vector<Vec3> tipsOf(const Beams& beams) {
    std::vector<int> degrees(beams.nodes.size());
    for (const Beams::Ends& ends : beams.struts) {
        for (const std::uint32_t node : ends) ++degrees[node];
    }
    return pick(beams.nodes, indicesWhere(degrees.size(), [&](size_t i) { return degrees[i] == 1; }));
}

std::vector<Vec3> pointsAlong(const Beams& beams) {
    std::vector<Vec3> points;
    for (const Beams::Ends& ends : beams.struts) {
        for (const double share : {0.0, 0.3, 0.7})
            points.emplace_back((1 - share) * beams.nodes[ends[0]] + share * beams.nodes[ends[1]]);
    }
    return points;
}

/// The length of the struts in a ball, over the volume of the wall in it.
double densityNear(const Vec3& centre, double reach, const Beams& beams, const ExactJunction& exact) {
    double length = 0;
    for (const Beams::Ends& ends : beams.struts) {
        const Vec3& from = beams.nodes[ends[0]];
        const Vec3& to = beams.nodes[ends[1]];
        if (((from + to) / 2 - centre).norm() < reach) length += (to - from).norm();
    }
    int inside = 0;
    for (int i = 0; i < 8000; ++i) {
        const Vec3 offset = (Coord(i % 20, i / 20 % 20, i / 400).cast<double>().array() - 9.5) * reach / 10;
        inside += int{offset.norm() < reach && exact.wall(centre + offset) < 0};
    }
    return length / (inside * std::pow(reach / 10, 3));
}

TEST(Microstructure, FillsTheJunctionsOfTheThesis) {
    const std::vector<std::pair<double, Coord>> cases{
        {90, {64, 4, 128}}, {30, {64, 4, 128}}, {45, {30, 3, 50}}, {60, {30, 3, 50}}};
    for (const auto& [degrees, cells] : cases) {
        SCOPED_TRACE(degrees);
        const double ball = degrees == 90 ? 2 : 1;
        const TubeSolid solid(tiled(thesisJunction(degrees, ball, {-7, 18}, 20), "cross-cube", 0.025, cells));
        const Beams& beams = solid.struts();
        EXPECT_EQ(piecesOf(beams), 1);
        EXPECT_EQ(solid.report().fallbackJoints, 0);
        EXPECT_GT(solid.report().cells.inBlends, 100);

        const ExactJunction exact(degrees, ball);
        const std::vector<Vec3> points = pointsAlong(beams);
        EXPECT_EQ(countWhere(points.size(), [&](size_t i) { return exact.wall(points[i]) > 0; }), 0);
        const Vec3 axis = solid.network().tubes[1].path[1] / 20;
        for (const Vec3& tip : tipsOf(beams))
            ASSERT_GT(std::max({exact.wall(tip), -7 - tip.z(), tip.z() - 18 - 9 * int{tip.y() > 4},
                                tip.dot(axis) - 20}),
                      -0.025)
                << tip;

        const double main = densityNear({0, -3.25, 3}, 0.8, beams, exact);
        const double branch = densityNear(17 * axis + Vec3(1.25, 0, 0), 0.8, beams, exact);
        for (int i = 0; i < 12; ++i) {
            // Where the middles of the two walls cross.
            const Vec3 spoke = 1.25 * (Eigen::AngleAxisd(kPi * i / 6, axis) * Vec3::UnitX());
            Vec3 place =
                spoke + (std::sqrt(3.25 * 3.25 - spoke.x() * spoke.x()) - spoke.y()) / axis.y() * axis;
            while (exact.wall(place) > -0.1) place += 0.05 * (axis + spoke / 4);
            const double density = densityNear(place, 0.8, beams, exact);
            EXPECT_GT(density, std::min(main, branch) / 1.3) << i;
            EXPECT_LT(density, std::max(main, branch) * 1.3) << i;
        }
    }
}

TEST(Microstructure, OfAStraightTubeIsItsCellsAndNothingElse) {
    const TubeSolid solid(
        tiled({{{{{0, 0, 0}, {0, 0, 10}}, {3.5, 3.5}, 0.5}}}, "cross-cube", 0.02, Coord(4, 2, 4)));
    double length = 0;
    for (const Beams::Ends& ends : solid.struts().struts)
        length += (solid.struts().nodes[ends[0]] - solid.struts().nodes[ends[1]]).norm();
    EXPECT_NEAR(length, 8 * 10 + 16 * 0.5 + 8 * 2 * kPi * 3.25, 0.6);
    EXPECT_EQ(solid.report().bridges, 0);
    for (const Vec3& point : pointsAlong(solid.struts())) ASSERT_NEAR(point.head<2>().norm(), 3.25, 0.25);
}

/// With sharp bends, steps in the radius and forks that crowd each other.
Tubes roughTree(std::mt19937& random) {
    std::normal_distribution<double> normal;
    CentreLines lines{{Vec3::Zero()}, {0.8}, {}};
    std::vector<Vec3> headings{Vec3::UnitZ()};
    for (std::uint32_t i = 1; i < 16; ++i) {
        const std::uint32_t parent = random() % 4 == 0 ? random() % i : i - 1;
        headings.emplace_back(
            (headings[parent] + 0.7 * Vec3{normal(random), normal(random), normal(random)}).normalized());
        lines.points.emplace_back(lines.points[parent] +
                                  (0.8 + 2 * std::abs(normal(random))) * headings.back());
        lines.radii.push_back(0.3 + 0.3 * std::abs(normal(random)));
        lines.links.push_back({parent, i});
    }
    Tubes tubes = withWall(tubesAlong(lines), 0.3);
    tubes.blend = 0.5;
    return tubes;
}

TEST(Microstructure, IsOnePieceWithinTheWallsOfRoughTrees) {
    std::mt19937 random(2);
    for (const char* tile :
         {"cross-cube", "cubic", "bcc", "fcc", "octet", "diamond", "kelvin", "cross-cube"}) {
        SCOPED_TRACE(tile);
        const TubeSolid solid(tiled(roughTree(random), tile, 0.04), {.cellSize = Vec3::Constant(0.35)});
        EXPECT_EQ(piecesOf(solid.struts()), 1);
        EXPECT_LT(std::ranges::max(solid.walls()->atAll(pointsAlong(solid.struts()), 1)), 0.01);
        for (const float value : solid.walls()->atAll(tipsOf(solid.struts()), 1)) ASSERT_GT(value, -0.04);

        // No bald patch: every point of the walls' surface has a strut near it.
        const Mesh walls = surfaceOf(levelSetOf(*solid.walls(), {Vec3::Zero(), 0.1}));
        const TriangleTree nodes(withPoints({}, pointsAlong(solid.struts())));
        for (size_t i = 0; i < walls.vertices.size(); i += 5)
            ASSERT_LT(nodes.distance(walls.vertices[i]), 0.5) << walls.vertices[i];
    }
}

TEST(Microstructure, HasItsLayersAndSkinsWhereTheyBelong) {
    Tubes tubes = thesisJunction(60, 1, {-3, 9}, 9);
    tubes.layers = {{tileNamed("cubic"), 1, 0.06}, {tileNamed("cross-cube"), 1, 0.05}};
    const TubeSolid solid(tubes, {.cellSize = Vec3::Constant(0.7), .innerSkin = 0.1, .voxelSize = 0.04});
    EXPECT_EQ(piecesOf(solid.struts()), 1);
    const Grid grid = solid.grid();
    const Measures measures = measure(surfaceOf(grid));
    EXPECT_EQ(measures.components, 1);
    int open = 0;
    for (int i = 0; i < 200; ++i) {
        const auto at = [&](double radius) {
            return grid.sample({radius * std::cos(i / 70.0), -radius * std::sin(i / 70.0), i / 25.0});
        };
        ASSERT_GT(at(2.98), 0);
        ASSERT_LT(at(3.05), 0);
        ASSERT_GT(at(3.52), 0);
        open += int{at(3.4) > 0};
    }
    EXPECT_GT(open, 100);
}

TEST(Microstructure, SheetsHaveTheirThicknessAndHangTogether) {
    // Cells that are nearly cubes have the gyroid's published area.
    const TubeSolid straight(
        tiled({{{{{0, 0, 0}, {0, 3, 4}}, {4.5, 4.5}, 1}}}, "gyroid", 0.05, Coord(25, 1, 5)),
        {.voxelSize = 0.03});
    EXPECT_NEAR(measure(surfaceOf(straight.grid())).volume / (2 * kPi * 4 * 5 * 3.0917 * 0.1), 1, 0.05);

    const TubeSolid forked(tiled(thesisJunction(60, 1, {-2, 8}, 8), "gyroid", 0.06),
                           {.cellSize = Vec3::Ones(), .voxelSize = 0.05});
    const Mesh mesh = surfaceOf(forked.grid());
    EXPECT_EQ(measure(mesh).components, 1);
    const ExactJunction exact(60, 1);
    for (size_t i = 0; i < mesh.vertices.size(); i += 41) ASSERT_LT(exact.wall(mesh.vertices[i]), 0.02);
}

TEST(Microstructure, IsTheSameAtAnyScaleAndNumberOfThreads) {
    const auto strutsAt = [](double scale, int threads) {
        const ThreadLimit limit(threads);
        Tubes tubes = tiled(thesisJunction(45, scale, {-4, 12}, 12), "bcc", scale / 16, Coord(20, 2, 20));
        for (Tube& tube : tubes.tubes) {
            for (Vec3& point : tube.path) point *= scale;
            for (double& radius : tube.radii) radius *= scale;
            tube.wall *= scale;
        }
        return TubeSolid(tubes, {.voxelSize = scale / 32}).struts();
    };
    const Beams usual = strutsAt(1, 1);
    EXPECT_EQ(usual.nodes, strutsAt(1, 3).nodes);
    EXPECT_EQ(usual.struts, strutsAt(1.0 / 1024, 2).struts);
}

}  // namespace
}  // namespace vdbtools::test
