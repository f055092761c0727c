#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/lattice/fill.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

Infill infillOf(const std::string& tile, InfillOptions options, const Bounds& box) {
    options.tile = tileNamed(tile).value();
    return {options, box, *fieldBody(boxField(box))};
}

TEST(Tiles, HaveTheStrutsOfTheirCrystals) {
    const double root2 = std::numbers::sqrt2;
    const double root3 = std::numbers::sqrt3;
    const std::vector<std::tuple<std::string, size_t, double>> crystals{
        {"cross-cube", 6, 0.5},   {"cubic", 3, 1},          {"BCC", 8, root3 / 2},
        {"fcc", 12, root2 / 2},   {"octet", 24, root2 / 2}, {"diamond", 16, root3 / 4},
        {"kelvin", 24, root2 / 4}};
    for (const auto& [name, count, length] : crystals) {
        const Tile tile = tileNamed(name).value();
        EXPECT_EQ(tile.struts.size(), count) << name;
        for (const Tile::Segment& strut : tile.struts)
            EXPECT_NEAR((strut.to - strut.from).norm(), length, 1e-12);
    }
}

TEST(Tiles, SheetsHaveThePublishedAreas) {
    const std::vector<std::pair<std::string, double>> areas{{"gyroid", 3.0917},
                                                            {"schwarz-p", 2.3451},
                                                            {"schwarz-d", 3.8378},
                                                            {"neovius", 3.5105},
                                                            {"i-wp", 3.4641}};
    const Bounds cell(Vec3::Zero(), Vec3::Ones());
    for (const auto& [name, area] : areas) {
        const Infill infill = infillOf(name, {.cellSize = Vec3::Ones(), .thickness = 0.04}, cell);
        EXPECT_NEAR(infill.densityAt(0.04) / 0.04 / area, 1, 0.035) << name;
    }
}

/// The nearest zero of the gyroid's series, found with none of the library's tables.
Vec3 nearestOnGyroid(const Cells& cells, const Vec3& point) {
    const auto series = [&](const Vec3& at) {
        const Eigen::Array3d angles = 2 * kPi * cells.toCells(at);
        return (angles.sin() * Eigen::Array3d(angles[1], angles[2], angles[0]).cos()).sum();
    };
    Vec3 foot = point;
    for (int i = 0; i < 40; ++i) {
        Vec3 slope;
        for (int axis = 0; axis < 3; ++axis)
            slope[axis] = (series(foot + 1e-7 * Vec3::Unit(axis)) - series(foot)) / 1e-7;
        foot = (foot + point - (series(foot) + slope.dot(point - foot)) / slope.squaredNorm() * slope) / 2;
    }
    return foot;
}

TEST(Gyroid, HasItsThicknessEverywhereInAnyCells) {
    const Bounds box(Vec3(8, -4, -4), Vec3(16, 4, 4));
    const Grid part = levelSetOf(*boxField(box), {Vec3::Zero(), 0.125});
    for (const CellShape shape : {CellShape::Box, CellShape::Cylinder, CellShape::Sphere}) {
        const Infill infill = infillOf(
            "gyroid", {.cellSize = {4, 5, 7}, .shape = shape, .origin = Vec3::Zero(), .thickness = 0.4}, box);
        const Mesh mesh = meshGrid(fill(part, {}, infill).grid);
        ASSERT_TRUE(isWatertight(mesh));
        const TriangleTree tree(mesh);
        for (size_t i = 0; i < mesh.vertices.size(); i += 53) {
            if (!grown(box, -0.6).contains(mesh.vertices[i])) continue;
            const Vec3 middle = nearestOnGyroid(infill.cells(), mesh.vertices[i]);
            const Vec3 half = mesh.vertices[i] - middle;
            const double wall = half.norm() + tree.exit(middle, -half.normalized(), 1).value();
            ASSERT_NEAR(wall / 0.4, 1, 0.025) << int(shape);
        }
    }
}

TEST(Networks, HaveNecksAsThickAsAsked) {
    // Schwarz P's necks are on the cell's faces, through the middles of which they run.
    const Bounds cell(Vec3::Zero(), Vec3::Ones());
    const Infill infill =
        infillOf("schwarz-p", {.network = true, .cellSize = Vec3::Ones(), .thickness = 0.2}, cell);
    const Grid grid = levelSetOf(*infill.field(0.2), {Vec3::Zero(), 0.02});
    EXPECT_LT(grid.sample({0, 0.5, 0.59}), 0);
    EXPECT_GT(grid.sample({0, 0.5, 0.615}), 0);
}

TEST(CellStruts, AreFoundWhereverTheyReach) {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> place(-9, 9);
    for (const CellShape shape : {CellShape::Box, CellShape::Cylinder, CellShape::Sphere}) {
        const CellStruts source(tileNamed("octet").value(), {shape, {3, 4, 5}, Vec3::Ones(), 1, 7, 4},
                                {0.3, 0.3});
        std::vector<Strut> all;
        source.collect(cubeAround(12), 1'000'000, all);
        for (int i = 0; i < 200; ++i) {
            const Vec3 point{place(random), place(random), place(random)};
            std::vector<Strut> near;
            source.collect(Bounds(point), 1'000'000, near);
            const auto holds = [&](const Strut& strut) {
                const Vec3 span = strut.to - strut.from;
                const double t =
                    std::clamp((point - strut.from).dot(span) / (span.squaredNorm() + 1e-30), 0.0, 1.0);
                return (strut.from + t * span - point).norm() < 0.3;
            };
            ASSERT_EQ(std::ranges::count_if(near, holds), std::ranges::count_if(all, holds));
        }
    }
}

TEST(Beams, EndOnTheSurface) {
    const Infill infill =
        infillOf("octet", {.cellSize = Vec3::Constant(3), .thickness = 0.2}, cubeAround(10));
    const FilledBeams filled = fillWithBeams(meshSolidOf(sphereMesh(10)), 0, infill);
    double length = 0;
    for (const Beams::Ends& ends : filled.beams.struts)
        length += (filled.beams.nodes[ends[0]] - filled.beams.nodes[ends[1]]).norm();
    EXPECT_NEAR(length / (ballVolume(10) / 27 * 24 * 3 / std::numbers::sqrt2), 1, 0.02);
    for (const Vec3& node : filled.beams.nodes) ASSERT_LT(node.norm(), 10.03);
    EXPECT_EQ(filled.components, 1);
}

TEST(MinimalSurfaces, HaveTheirPublishedAreas) {
    EXPECT_NEAR(MinimalSurface("gyroid").area(), 3.092, 0.1);
    EXPECT_NEAR(MinimalSurface("schwarz-p").area(), 2.345, 0.1);
    EXPECT_NEAR(MinimalSurface("schwarz-d").area(), 3.838, 0.1);
}

}  // namespace
}  // namespace vdbtools::test
