#include "vdbtools/mesh/quads.h"

#include <random>

#include "tests/support/support.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/vdb.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/voxel_mesh.h"

namespace vdbtools::test {
namespace {

/// Random leaves and tiles, of which about `fill` is inside.
Grid noisyBlocks(int seed, double fill, const Lattice& lattice = {}) {
    std::mt19937 random(seed);
    GridBuilder builder(lattice, 3);
    for (int i = 0; i < 8; ++i) {
        const Coord origin = kLeafSize * (cubeCorner(i) - Coord::Ones());
        LeafValues values;
        for (float& value : values)
            value = (std::uniform_real_distribution<double>()(random) - fill) * lattice.voxelSize;
        if (i == seed % 8) {
            builder.addInside(cubeAt(origin, kLeafSize));
        } else {
            builder.addValues(origin, values);
        }
    }
    return builder.finish();
}

/// The same voxels, mirrored, stretched and turned. Volumes grow threefold.
Grid mirroredAndStretched(const Grid& grid) {
    const openvdb::FloatGrid::Ptr copy = toVdb(grid).deepCopy();
    copy->transform().postScale(openvdb::Vec3d(-1, 1.5, 2));
    copy->transform().postRotate(0.5, openvdb::math::Y_AXIS);
    return fromVdb(copy);
}

/// Corners that turn against the gradient of a distance, at their quad's centre.
size_t cornersAgainst(const QuadMesh& mesh, const Distance& distance) {
    size_t against = 0;
    for (const Quad& quad : mesh.quads) {
        const auto at = [&](int i) { return mesh.vertices[quad[i % 4]]; };
        const Vec3 centre = (at(0) + at(1) + at(2) + at(3)) / 4;
        for (int i = 0; i < 4; ++i) {
            const Vec3 step =
                0.1 * (at(0) - at(2)).norm() * (at(i + 1) - at(i)).cross(at(i + 3) - at(i)).normalized();
            against += size_t{!(distance(centre + step) > distance(centre - step))};
        }
    }
    return against;
}

class Quads : public FileTest {
protected:
    Mesh expectGood(const Grid& grid, const QuadMesh& quads) const {
        Mesh mesh = triangulate(quads);
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_EQ(eulerNumber(mesh), eulerNumber(meshGrid(grid)));
        EXPECT_LT(vertexErrors(mesh, [&](const Vec3& p) { return grid.sample(p); }).second,
                  1e-3 * grid.voxelSize());
        EXPECT_EQ(measureQuality(quads).inverted, 0);
        EXPECT_GT(measureQuality(quads).goodAngles, 0.97);
        EXPECT_THAT(warnings, ::testing::IsEmpty());
        return mesh;
    }
};

TEST(QuadQuality, MatchesClosedForms) {
    const double root3 = std::sqrt(3.0);
    // A rectangle, and a rhombus of 30 degrees.
    QuadMesh mesh{{{0, 0, 0}, {3, 0, 0}, {3, 1, 0}, {0, 1, 0}, {2, 0, 0}, {2 + root3, 1, 0}, {root3, 1, 0}},
                  {{0, 1, 2, 3}, {0, 4, 5, 6}}};
    const QuadQuality flat = measureQuality(mesh);
    EXPECT_EQ(flat.inverted, 0);
    EXPECT_NEAR(flat.leastAngle, 30, 1e-9);
    EXPECT_NEAR(flat.greatestAngle, 150, 1e-9);
    EXPECT_EQ(flat.goodAngles, 0.5);
    EXPECT_NEAR(flat.leastJacobian, 0.5, 1e-12);
    EXPECT_NEAR(flat.meanJacobian, 0.75, 1e-12);
    EXPECT_NEAR(flat.worstAspectRatio, 3, 1e-12);
    EXPECT_NEAR(flat.worstWarp, 0, 1e-5);

    const QuadMesh bent{{{0, -1, 0}, {1, 0, 0}, {0, 1, 0}, {-1, 0, 1}}, {{0, 1, 2, 3}}};
    EXPECT_GE(measureQuality(bent).worstWarp, 45 - 1e-9);

    // The shorter diagonal of this dart lies outside it.
    const QuadMesh dart{{{0, -1, 0}, {9, 0, 0}, {0, 1, 0}, {1, 0, 0}}, {{0, 1, 2, 3}}};
    EXPECT_EQ(measureQuality(dart).inverted, 1);
    EXPECT_NEAR(measureQuality(dart).greatestAngle, 270, 1e-9);
    EXPECT_NEAR(measure(triangulate(dart)).area, 8, 1e-12);
}

TEST(VoxelMesh, EveryPairOfCellsIsWatertight) {
    for (int axis = 0; axis < 3; ++axis) {
        const Mesh mesh = triangulate(meshVoxels(everyPairOfCubes(axis)));
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_NEAR(signedVolume(mesh) / (6 << 12), 1, 2e-4);
    }
}

TEST(VoxelMesh, NoiseHasTheVolumeOfItsVoxels) {
    for (int seed = 0; seed < 12; ++seed) {
        const Vec3 origin = seed % 3 == 2 ? Vec3(5e5, 4e6, 100) : Vec3(100.0 * seed, 0, 0);
        const Grid cubic = noisyBlocks(seed, 0.1 + 0.07 * seed, {origin, 0.5});
        double volume = kLeafVoxels * 0.125;
        forLeafVoxels(cubic, [&](const Coord& voxel) { volume += cubic.value(voxel) <= 0 ? 0.125 : 0; });
        const bool stretched = seed % 2 == 1;
        const Mesh mesh = triangulate(meshVoxels(stretched ? mirroredAndStretched(cubic) : cubic));
        EXPECT_TRUE(isWatertight(mesh)) << seed;
        EXPECT_NEAR(signedVolume(mesh) / volume, stretched ? 3 : 1, 2e-3) << seed;
    }
}

TEST(VoxelMesh, ABareTileIsACube) {
    GridBuilder builder(Lattice{}, 3);
    builder.addInside(cubeAt(Coord::Zero(), 128));
    const QuadMesh mesh = meshVoxels(builder.finish());
    EXPECT_EQ(mesh.quads.size(), 6 * 128 * 128);
    EXPECT_NEAR(signedVolume(triangulate(mesh)), std::pow(128, 3), 1e-6);
    EXPECT_EQ(boundsOf(mesh.vertices).min(), Vec3::Constant(-0.5));
}

TEST_F(Quads, ShapesAtAnyAngleGiveGoodElements) {
    const Distance hollow = [](const Vec3& p) { return std::abs(p.norm() - 0.9) - 0.15; };
    const Distance finned = [](const Vec3& p) { return std::min(ball(0.4)(p), cuboid({0.9, 0.6, 0.05})(p)); };
    const Distance legged = [](const Vec3& p) {
        return std::min(ball(0.3, {0.9, 0, 0})(p), torus(0.9, 0.06)(p));
    };
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    for (const Distance& shape : {torus(0.8, 0.3), cuboid({0.8, 0.5, 0.6}), hollow, finned, legged}) {
        Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
        for (int trial = 0; trial < 3; ++trial) {
            const Distance turned = [&](const Vec3& p) { return shape(turn * p); };
            const Grid grid = gridOf(turned, 1.3, 0.05);
            const QuadMesh quads = meshQuads(grid, {}, context);
            EXPECT_NEAR(signedVolume(expectGood(grid, quads)) / signedVolume(meshGrid(grid)), 1, 0.05);
            EXPECT_EQ(cornersAgainst(quads, turned), 0);
            for (double& part : turn.coeffs()) part = normal(random);
            turn.normalize();
        }
    }
}

TEST_F(Quads, TheElementSizeIsMet) {
    const Grid grid = gridOf(ball(1), 1, 0.04);
    for (const double size : {0.015, 0.05, 0.2, 0.4}) {
        const QuadMesh quads = meshQuads(grid, {.elementSize = size}, context);
        expectGood(grid, quads);
        EXPECT_NEAR(std::sqrt(4 * kPi / quads.quads.size()) / size, 1, size < 0.1 ? 0.03 : 0.2);
    }
}

TEST_F(Quads, AnyTransformAndPlaceWork) {
    const Grid stretched = mirroredAndStretched(gridOf(torus(1, 0.4), 1.4, 0.06));
    EXPECT_NEAR(signedVolume(expectGood(stretched, meshQuads(stretched, {}, context))),
                3 * 2 * kPi * kPi * 0.16, 0.1);
    for (const double scale : {1e-3, 1e3}) {
        const openvdb::FloatGrid::Ptr far = toVdb(gridOf(ball(scale), scale, 0.1 * scale)).deepCopy();
        far->transform().postTranslate(openvdb::Vec3d(5e5, 4e6, 100));
        const Grid grid = fromVdb(far);
        EXPECT_NEAR(signedVolume(expectGood(grid, meshQuads(grid, {}, context))) / ballVolume(scale), 1,
                    0.02);
    }
}

TEST_F(Quads, NoiseStillGivesAManifoldOnTheZeroSet) {
    for (int seed = 0; seed < 3; ++seed) {
        const Grid grid = noisyBlocks(seed, 0.15 + 0.35 * seed);
        const Mesh mesh = triangulate(meshQuads(grid, {}, context));
        EXPECT_TRUE(isWatertight(mesh)) << seed;
        EXPECT_LT(vertexErrors(mesh, [&](const Vec3& p) { return grid.sample(p); }).second, 2e-3);
    }
}

TEST_F(Quads, AWallOfNoThicknessKeepsItsSidesApart) {
    const Vec3 centre(400, 400, 400);
    const Distance sheet = [&](const Vec3& p) { return cuboid({1.5, 1.5, 0})(p - centre); };
    const Grid grid = rasterise(FormulaField(sheet, cubeAround(2, centre)), {.voxelSize = 0.125});
    EXPECT_TRUE(isWatertight(triangulate(meshQuads(grid))));
}

TEST_F(Quads, LostPartsAreReported) {
    const auto warningFor = [&](const Distance& part) {
        warnings.clear();
        const Grid grid = gridOf([&](const Vec3& p) { return std::min(ball(1)(p), part(p)); }, 2.2, 0.04);
        EXPECT_TRUE(isWatertight(triangulate(meshQuads(grid, {.elementSize = 0.25}, context))));
        return warnings.empty() ? "" : warnings[0];
    };
    const auto lifted = [](const Distance& part) {
        return [=](const Vec3& p) { return part(p - Vec3(1, 0, 0.12)); };
    };
    EXPECT_THAT(warningFor(lifted(torus(1, 0.05))), HasSubstr("1 shell and 1 handle"));
    EXPECT_THAT(warningFor(lifted(cuboid({1, 0.4, 0.05}))), HasSubstr("thinner than an element"));
    EXPECT_THAT(warningFor(ball(0.1, {1.5, 0, 0})), HasSubstr("1 speck"));
}

TEST_F(Quads, BadSizesAreRefused) {
    const Grid grid = gridOf(ball(0.5, {0.6, 0.6, 0.6}), 1.2, 0.1);
    for (const double size : {0.0, -1.0, std::nan("")})
        EXPECT_THROW(meshQuads(grid, {.elementSize = size}), InvalidArgument);
    for (const double size : {1.5, 1e300}) EXPECT_THROW(meshQuads(grid, {.elementSize = size}), EmptyResult);
    for (const double size : {1e-7, 1e-300}) EXPECT_THROW(meshQuads(grid, {.elementSize = size}), TooLarge);
    EXPECT_TRUE(meshQuads(GridBuilder(Lattice{}, 3).finish()).quads.empty());
}

TEST_F(Quads, ThreadsDoNotChangeTheResult) {
    const Grid grid = gridOf(
        [](const Vec3& p) {
            return cuboid({0.7, 0.8, 0.04})(p - p.sum() * Vec3(0.2, 0.3, 0.4));
        },
        3, 0.06);
    const QuadMesh parallel = meshQuads(grid);
    const ThreadLimit limit(1);
    const QuadMesh serial = meshQuads(grid);
    EXPECT_TRUE(parallel.vertices == serial.vertices && parallel.quads == serial.quads);
}

}  // namespace
}  // namespace vdbtools::test
