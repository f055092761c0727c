#include "vdbtools/mesh/mesher.h"

#include <random>

#include "tests/support/support.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/measure_grid.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools::test {
namespace {

TEST(Mesher, VerticesLieOnTheZeroSet) {
    const Grid grid = gridOf(torus(1, 0.4), 1.4, 0.04);
    const Mesh mesh = meshGrid(grid);
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_EQ(eulerNumber(mesh), 0);
    EXPECT_LT(vertexErrors(mesh, [&](const Vec3& p) { return grid.sample(p); }).second, 1e-3 * 0.04);
    EXPECT_LT(vertexErrors(mesh, torus(1, 0.4)).second, 0.02 * 0.04);
    EXPECT_NEAR(signedVolume(mesh), 2 * kPi * kPi * 0.16, 0.01);
    EXPECT_NEAR(measure(mesh).area, 4 * kPi * kPi * 0.4, 0.02);
}

TEST(Mesher, EveryPairOfCubesIsWatertight) {
    for (int axis = 0; axis < 3; ++axis) {
        const Mesh mesh = meshGrid(everyPairOfCubes(axis));
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_EQ(measure(mesh).voids, 0);
    }
}

TEST(Mesher, AnyValuesAndTilesGiveAWatertightMesh) {
    constexpr float kInfinity = std::numeric_limits<float>::infinity();
    const std::array<float, 10> odd{0,          -0.0F,         1e-30F, -1e-30F, kInfinity,
                                    -kInfinity, std::nanf(""), 1,      -1,      3e38F};
    for (int seed = 0; seed < 12; ++seed) {
        std::mt19937 random(seed);
        GridBuilder builder(Lattice{}, 3);
        for (int i = 0; i < 27; ++i) {
            LeafValues values;
            for (float& value : values)
                value =
                    seed % 2 == 0 ? odd[random() % odd.size()] : std::normal_distribution<float>()(random);
            const auto kind = random() % 3;
            if (kind == 0) builder.addValues(kLeafSize * neighbourStep(i), values);
            if (kind == 1) builder.addInside(cubeAt(kLeafSize * neighbourStep(i), kLeafSize));
        }
        const Mesh mesh = meshGrid(builder.finish());
        EXPECT_TRUE(isWatertight(mesh)) << seed;
        EXPECT_GT(signedVolume(mesh), 0) << seed;
    }
}

TEST(GridMeasures, AreThoseOfAHollowRing) {
    const auto hollow = [ring = torus(1, 0.3)](const Vec3& p) { return std::abs(ring(p)) - 0.1; };
    const GridMeasures measures = measure(gridOf(hollow, 1.5, 0.03));
    EXPECT_NEAR(measures.volume, 2 * kPi * kPi * (0.16 - 0.04), 0.005);
    EXPECT_NEAR(measures.area, 4 * kPi * kPi * 0.6, 0.04);
    EXPECT_NEAR(measures.bounds.max().z(), 0.4, 1e-3);
    EXPECT_EQ(std::tuple(measures.components, measures.voids, measures.genus), std::tuple(1U, 1U, 2));
}

TEST(GridMeasures, AreThoseOfTheMeshOfAnyValues) {
    for (int seed = 0; seed < 8; ++seed) {
        std::mt19937 random(seed);
        GridBuilder builder(Lattice{Vec3(1e5, 0, -3), 0.5}, 3);
        for (int i = 0; i < 27; ++i) {
            LeafValues values;
            for (float& value : values)
                value = std::normal_distribution<float>(0.3F * float(seed - 4))(random);
            builder.addValues(kLeafSize * neighbourStep(i), values);
        }
        const Grid grid = builder.finish();
        const Mesh mesh = meshGrid(grid);
        const Measures expected = measure(mesh);
        const GridMeasures actual = measure(grid);
        EXPECT_NEAR(actual.volume / expected.volume, 1, 1e-9);
        EXPECT_NEAR(actual.area / expected.area, 1, 1e-9);
        EXPECT_TRUE(actual.bounds.isApprox(expected.bounds));
        EXPECT_EQ(std::pair(actual.components, actual.voids), std::pair(expected.components, expected.voids));
        EXPECT_EQ(2 * (std::ptrdiff_t(actual.components + actual.voids) - actual.genus), eulerNumber(mesh));
    }
}

TEST(Mesher, ALargeBareTileIsMeshed) {
    GridBuilder builder(Lattice{}, 3);
    builder.addInside(cubeAt(Coord::Zero(), 128));
    const Mesh mesh = meshGrid(builder.finish());
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh) / std::pow(128, 3), 1, 1e-3);
}

TEST(Mesher, ABoxOnGridPlanesIsExact) {
    const Mesh mesh = meshGrid(gridOf(cuboid({1, 0.5, 0.7}), 1, 0.1));
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh), 2.8, 1e-3);
    EXPECT_LT(vertexErrors(mesh, cuboid({1, 0.5, 0.7})).second, 1e-4);
}

TEST(Mesher, CubesThatShareAnEdgeStayManifold) {
    const Distance cube = cuboid({0.5, 0.5, 0.5});
    const Vec3 shift(0.5, 0.5, 0);
    const Mesh mesh =
        meshGrid(gridOf([&](const Vec3& p) { return std::min(cube(p - shift), cube(p + shift)); }, 1, 0.125));
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh), 2, 0.02);
}

TEST(Measure, CountsComponentsAndVoids) {
    const Distance shape = [](const Vec3& p) { return std::min(std::abs(p.norm() - 9) - 1, ball(2)(p)); };
    const Measures measures = measure(meshGrid(gridOf(shape, 10, 0.2)));
    EXPECT_EQ(measures.components, 2);
    EXPECT_EQ(measures.voids, 1);
    EXPECT_NEAR(measures.volume, 2044.1 + ballVolume(2), 1);
    EXPECT_NEAR(measures.bounds.max().x(), 10, 1e-3);
}

TEST(Topology, FindsEachKindOfFault) {
    Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.3));
    EXPECT_TRUE(findEdgeFaults(mesh).closed());
    std::swap(mesh.triangles.back()[0], mesh.triangles.back()[1]);
    EXPECT_EQ(findEdgeFaults(mesh).misoriented, 3);
    mesh.triangles.pop_back();
    EXPECT_EQ(findEdgeFaults(mesh).open, 3);
    mesh.triangles.push_back(mesh.triangles[0]);
    EXPECT_EQ(findEdgeFaults(mesh).nonManifold, 3);
}

TEST(Sample, PointsAreSpreadByArea) {
    const Mesh mesh{{{0, 0, 0}, {3, 0, 0}, {0, 3, 0}, {0, 0, 1}}, {{0, 1, 2}, {0, 3, 1}}};
    const Points points = sampleSurface(mesh, 4000);
    Vec3 mean = Vec3::Zero();
    for (const Vec3& position : points.positions) mean += position / 4000;
    EXPECT_LT((mean - Vec3(1, 0.75, 1.0 / 12)).norm(), 2e-3);
    EXPECT_EQ(std::ranges::count(points.normals, Vec3f(0, 0, 1)), 3000);
}

}  // namespace
}  // namespace vdbtools::test
