#include <random>

#include "tests/support/support.h"
#include "vdbtools/grid/bit_cube.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/handles.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

TEST(Flood, RemovesAFragmentAndAVoidAndNothingElse) {
    const Distance dirty = [](const Vec3& p) {
        return std::min(std::max(ball(15)(p), -ball(3)(p)), ball(2, {21, 0, 0})(p));
    };
    const Grid grid = gridOf(dirty, 24, 1);
    const Grid cleaned = withEdits(grid, invertRegions(grid, {{0, 0, 0}, {21, 0, 0}}));
    const Grid expected = gridOf(ball(15), 24, 1);
    EXPECT_TRUE(meshGrid(cleaned).vertices == meshGrid(expected).vertices);
    forLeafVoxels(grid,
                  [&](const Coord& voxel) { ASSERT_NEAR(cleaned.value(voxel), expected.value(voxel), 0.1); });
    EXPECT_THROW(invertRegions(grid, {{17, 17, 17}}), InvalidArgument);
}

TEST(BitCube, CountsTheLoopsThatTheMesherMakes) {
    for (int seed = 0; seed < 40; ++seed) {
        std::mt19937 random(seed);
        BitCube cube;
        LeafValues values;
        for (int i = 0; i < kLeafVoxels; ++i) {
            values[i] = static_cast<int>(random() % 100) < 30 + seed ? -1 : 1;
            if (values[i] < 0) cube.setInside(leafOffset(i) + Coord::Constant(2));
        }
        GridBuilder builder(Lattice{}, 3);
        builder.addValues(Coord::Zero(), values);
        const Mesh mesh = meshGrid(builder.finish());
        // Each handle is a loop of the material and a loop of the space.
        EXPECT_EQ(cube.topology().loops, 2 * std::ssize(findShells(mesh).shells) - eulerNumber(mesh)) << seed;
    }
}

TEST(Handles, APinholeClosesButAWideHoleStays) {
    for (const double radius : {0.3, 3.0}) {
        const Distance plate = [&](const Vec3& p) {
            return std::max(cuboid({12, 12, 0.8})(p), radius - p.head<2>().norm());
        };
        const Grid grid = gridOf(plate, 13, 1);
        ASSERT_EQ(eulerNumber(meshGrid(grid)), 0);
        const Mesh mesh = meshGrid(withEdits(grid, removeTinyHandles(grid).edits));
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_EQ(eulerNumber(mesh), radius < 1 ? 2 : 0);
    }
}

TEST(Handles, AThinNeckIsNotCut) {
    const Distance dumbbell = [](const Vec3& p) {
        return std::min(ball(6, {9, 0, 0})(p.cwiseAbs()), cuboid({9, 0.3, 0.3})(p));
    };
    const Grid grid = gridOf(dumbbell, 16, 1);
    EXPECT_EQ(measure(meshGrid(withEdits(grid, removeTinyHandles(grid).edits))).components, 1);
}

}  // namespace
}  // namespace vdbtools::test
