#include "vdbtools/grid/advect.h"

#include "tests/support/support.h"
#include "tests/support/volumes.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

/// Lengths in these tests are voxels of the solid.
void expectAdvected(const Grid& moved, const Distance& truth, double volume, double meanError,
                    double worstError) {
    const Mesh mesh = meshGrid(moved);
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh) / volume, 1, 0.01);
    const auto [mean, worst] = vertexErrors(mesh, truth);
    EXPECT_LT(mean, meanError);
    EXPECT_LT(worst, worstError);
}

Vec3 spinAboutZ(const Vec3& p) {
    return {-p.y(), p.x(), 0};
}

TEST(Advect, ABallGoesForthAndBack) {
    const Vec3 velocity(30.3, -20.6, 16.1);
    const GridSet wind = fieldSet<Vec3f>(awkwardVoxels(8), 16, [&](const Vec3&) { return Vec3(velocity); });
    const Grid start = gridOf(ball(20), 20, 1);
    for (const double time : {1.0, -0.7, 0.0}) {
        const Grid moved = advect(start, wind, {.time = time});
        expectAdvected(moved, ball(20, time * velocity), ballVolume(20), 0.005, 0.02);
        EXPECT_EQ(moved.value((time * velocity).cast<int>()), -3);
    }
}

TEST(Advect, AFullCircleOnCentredAndStaggeredGrids) {
    const Grid start = gridOf(ball(10, {25, 0, 0}), 35, 1);
    for (const GridClass kind : {GridClass::Unknown, GridClass::Staggered}) {
        const GridSet spin = fieldSet<Vec3f>(awkwardVoxels(3), 24, spinAboutZ, kind);
        expectAdvected(advect(start, spin, {.time = 2 * kPi}), ball(10, {25, 0, 0}), ballVolume(10), 0.01,
                       0.03);
        expectAdvected(advect(start, spin, {.time = -kPi / 2}), ball(10, {0, -25, 0}), ballVolume(10), 0.01,
                       0.03);
    }
}

TEST(Advect, ASlottedDiscKeepsItsSlot) {
    const Distance disc = [](const Vec3& p) {
        const Vec3 q = p - Vec3(25.2, 0.3, 0.1);
        return std::max(
            {q.head<2>().norm() - 15, std::abs(q.z()) - 5, -cuboid({12, 2.5, 9})(q + Vec3(6, 0, 0))});
    };
    const Grid start = gridOf(disc, 42, 1);
    const Grid moved = advect(start, fieldSet<Vec3f>(cubicVoxels(4), 16, spinAboutZ), {.time = 2 * kPi + 1});
    const Distance turned = [&](const Vec3& p) { return disc(Eigen::AngleAxisd(-1, Vec3::UnitZ()) * p); };
    expectAdvected(moved, turned, signedVolume(meshGrid(start)), 0.03, 0.4);
}

TEST(Advect, ASqueezeTakesSeveralLegs) {
    // This keeps the volume, and turns a ball into an ellipsoid.
    const GridSet squeeze =
        fieldSet<Vec3f>(cubicVoxels(8), 8, [](const Vec3& p) { return Vec3(p.x() / 2, p.y() / 2, -p.z()); });
    const Vec3 radii(40, 40, 5);
    const Distance ellipsoid = [&](const Vec3& p) {
        const Vec3 q = p.cwiseQuotient(radii);
        return (q.norm() - 1) * q.norm() / q.cwiseQuotient(radii).norm();
    };
    expectAdvected(advect(gridOf(ball(20), 20, 1), squeeze, {.time = std::log(4)}), ellipsoid, ballVolume(20),
                   0.03, 0.3);
}

TEST(Advect, AVortexUnwinds) {
    const GridSet vortex = fieldSet<Vec3f>(cubicVoxels(1.5), 32, [](const Vec3& p) {
        return Vec3(spinAboutZ(p) * std::exp(-p.head<2>().squaredNorm() / 500));
    });
    const Grid wound = advect(gridOf(ball(12, {20, 0, 0}), 32, 1), vortex, {.time = 5});
    EXPECT_NEAR(signedVolume(meshGrid(wound)) / ballVolume(12), 1, 0.01);
    expectAdvected(advect(wound, vortex, {.time = -5}), ball(12, {20, 0, 0}), ballVolume(12), 0.05, 0.5);
}

TEST(Advect, ASharpShearLayerSlidesOneHalf) {
    const GridSet slide =
        fieldSet<Vec3f>(cubicVoxels(1), 32, [](const Vec3& p) { return Vec3(p.z() > 0.5 ? 6 : 0, 0, 0); });
    const Mesh mesh = meshGrid(advect(gridOf(ball(16), 16, 1), slide));
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh) / ballVolume(16), 1, 0.01);
    for (const Vec3& vertex : mesh.vertices) {
        if (std::abs(vertex.z() - 0.5) < 3) continue;
        ASSERT_NEAR(ball(16, {vertex.z() > 0 ? 6.0 : 0.0, 0, 0})(vertex), 0, 0.1);
    }
}

TEST(Advect, CavitiesAndSpecksComeAlongAtAnyThreadCount) {
    const Distance parts = [](const Vec3& p) {
        return std::min(std::abs(p.norm() - 25) - 12, ball(1.5, {50, 3, 3})(p));
    };
    const Grid start = gridOf(parts, 52, 1);
    const GridSet wind = fieldSet<Vec3f>(cubicVoxels(16), 8, [](const Vec3&) { return Vec3(0, 20.5, 0); });
    const Grid moved = advect(start, wind);
    for (int x = -55; x < 55; ++x) {
        const double distance = parts({x + 0.0, 2.5, 3});
        EXPECT_NEAR(moved.value({x, 23, 3}), std::clamp(distance, -3.0, 3.0), 0.3) << x;
    }
    const ThreadLimit one(1);
    const Grid serial = advect(start, wind);
    forLeafVoxels(moved, [&](const Coord& voxel) { ASSERT_EQ(serial.value(voxel), moved.value(voxel)); });
}

TEST(Advect, SaysWhyItCannot) {
    const Grid start = gridOf(ball(6, Vec3::Constant(0.5)), 7, 1);
    EXPECT_THAT([&] { advect(start, GridSet().with("a", start)); },
                ThrowsMessage<BadInput>(HasSubstr("vectors")));
    const GridSet sink =
        fieldSet<Vec3f>(cubicVoxels(2), 8, [](const Vec3& p) { return Vec3(Vec3::Constant(0.5) - p); });
    EXPECT_THAT([&] { advect(start, sink, {.time = 20}); },
                ThrowsMessage<EmptyResult>(HasSubstr("thinner than a voxel")));
    EXPECT_THROW(advect(start, sink, {.time = std::nan("")}), InvalidArgument);
    const GridSet broken =
        fieldSet<Vec3f>(cubicVoxels(2), 8, [](const Vec3& p) { return Vec3(std::sqrt(p.x()), 0, 0); });
    EXPECT_THAT([&] { advect(start, broken); }, ThrowsMessage<BadInput>(HasSubstr("not finite")));
}

}  // namespace
}  // namespace vdbtools::test
