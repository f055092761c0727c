#include "vdbtools/solid/offset.h"

#include "tests/support/meshes.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/sheet.h"

namespace vdbtools::test {
namespace {

using Offset = FileTest;

double roundedBoxVolume(const Vec3& core, double radius) {
    return core.prod() + 2 * radius * core.dot(Vec3(core.y(), core.z(), core.x())) +
           kPi * radius * radius * core.sum() + ballVolume(radius);
}

TEST_F(Offset, ATorusGrowsAndShrinksByAnyDistance) {
    const Grid ring = gridOf(torus(6, 3), 10, 0.25);
    for (const double distance : {-2.0, -0.1, 0.3, 2.0, 12.0}) {
        const auto [mean, greatest] =
            bandErrors(offset(ring, {.distance = distance}), torus(6, 3 + distance));
        EXPECT_LT(mean, 0.03) << distance;
        EXPECT_LT(greatest, distance < 3 ? 0.1 : 0.6) << distance;
    }
}

TEST_F(Offset, SharpEdgesBetweenVoxelsAreNotLost) {
    const Eigen::Matrix3d turn(Eigen::AngleAxisd(0.5, Vec3(1, 2, 3).normalized()));
    const Distance box = [&](const Vec3& p) { return cuboid({1.5, 1, 0.8})(turn * p); };
    const Distance grownBox = [&](const Vec3& p) { return box(p) - 2; };
    const Distance room = [&](const Vec3& p) { return std::max(ball(7)(p), -box(p)); };
    const Distance grownRoom = [&](const Vec3& p) { return std::max(ball(5)(p), -grownBox(p)); };
    EXPECT_LT(vertexErrors(surfaceOf(offset(gridOf(box, 3, 0.1), {.distance = 2})), grownBox).first, 0.005);
    EXPECT_LT(vertexErrors(surfaceOf(offset(gridOf(room, 8, 0.125), {.distance = -2})), grownRoom).first,
              0.004);
}

TEST_F(Offset, AMeshIsMeasuredFromItsOwnTriangles) {
    const Vec3 half(2.03, 1.52, 1.01);
    const MeshSolid box = heal(boxMesh({-half, half}));
    for (const double distance : {1.5, -0.6}) {
        const Grid grid = offset(box, {distance, Lattice{Vec3::Zero(), 0.1}});
        const Distance truth = [&](const Vec3& p) {
            return distance > 0 ? cuboid(half)(p) - distance : cuboid(half.array() + distance)(p);
        };
        // Round sharp edges, the band has the distances to the surface as the voxels have chamfered it.
        EXPECT_LT(bandErrors(grid, truth).first, distance > 0 ? 0.002 : 0.1);
        EXPECT_LT(vertexErrors(surfaceOf(grid), truth).first, 0.002);
    }
    EXPECT_THAT(
        [&] {
            offset(box, {-1.2, Lattice{Vec3::Zero(), 0.1}});
        },
        ThrowsMessage<EmptyResult>(HasSubstr("thicker")));
}

TEST_F(Offset, InnerWallsOfAMeshDoNotShrink) {
    const MeshSolid pair = heal(together({boxMesh(cubeAround(2)), boxMesh(cubeAround(2, {3, 0, 0}))}));
    EXPECT_NEAR(volumeOf(offset(pair, {-1, Lattice{Vec3::Zero(), 0.125}})), 5 * 2 * 2, 0.2);
    const MeshSolid grain = heal(together({boxMesh(cubeAround(2)), boxMesh(cubeAround(0.005))}));
    EXPECT_NEAR(volumeOf(offset(grain, {-1, Lattice{Vec3::Zero(), 0.125}})), 8, 0.01);
}

TEST_F(Offset, AFilletIsTheRollingBall) {
    const Grid box = gridOf(cuboid({3, 2, 2}), 4, 0.1);
    const Distance rounded = [](const Vec3& p) { return cuboid({2, 1, 1})(p) - 1; };
    const Grid convex = fillet(box, {.convex = 1});
    EXPECT_NEAR(volumeOf(convex), roundedBoxVolume({4, 2, 2}, 1), 0.3);
    EXPECT_LT(vertexErrors(surfaceOf(convex), rounded).second, 0.06);
    EXPECT_NEAR(volumeOf(fillet(box, {.concave = 1})), 96, 0.05);

    const Distance room = [](const Vec3& p) { return std::max(cuboid({5, 4, 4})(p), -cuboid({3, 2, 2})(p)); };
    EXPECT_NEAR(volumeOf(fillet(gridOf(room, 6, 0.1), {.concave = 1})), 640 - roundedBoxVolume({4, 2, 2}, 1),
                0.4);
}

TEST_F(Offset, AShellHasItsThicknessAndItsDrains) {
    const Grid solid = gridOf(ball(10), 11, 0.2);
    EXPECT_NEAR(volumeOf(shell(solid, {.thickness = 2}).grid), 2044.1, 4);
    const Hollowed drained = shell(solid, {.thickness = 2, .drainRadius = 1});
    ASSERT_EQ(drained.drains.size(), 1U);
    EXPECT_LT((drained.drains[0] - Vec3(0, 0, -10)).norm(), 0.5);
    EXPECT_EQ(eulerNumber(surfaceOf(drained.grid)), 2);
    const Grid twice =
        shell(solid, {.thickness = 2, .drainRadius = 2, .drains = {{11, 0, 0}, {0, 9, 0}}}).grid;
    EXPECT_EQ(eulerNumber(surfaceOf(twice)), 0);
    EXPECT_NEAR(volumeOf(twice), 2044.1 - 2 * kPi * 4 * 2, 5);
    shell(solid, {.thickness = 11}, context);
    EXPECT_THAT(warnings, Contains(HasSubstr("not hollowed")));
}

TEST_F(Offset, ADrainSparesAThinLeg) {
    const Distance leg = [](const Vec3& p) {
        return (p - Vec3(0, 0, std::clamp(p.z(), -15.0, 0.0))).norm() - 1.5;
    };
    const Grid lollipop = gridOf([&](const Vec3& p) { return std::min(ball(8)(p), leg(p)); }, 18, 0.2);
    const Hollowed placed = shell(lollipop, {.thickness = 1, .drainRadius = 2}, context);
    EXPECT_EQ(eulerNumber(surfaceOf(placed.grid)), 2);
    ASSERT_EQ(placed.drains.size(), 1U);
    EXPECT_NEAR(placed.drains[0].norm(), 8, 0.1);
    EXPECT_GT(placed.drains[0].head<2>().norm(), 1.5 + 1);
    EXPECT_LT(placed.drains[0].z(), -7);
    EXPECT_TRUE(warnings.empty());

    shell(lollipop, {.thickness = 1, .drainRadius = 2, .drains = {{2, 0, -12}}}, context);
    EXPECT_THAT(warnings, Contains(HasSubstr("may cut through")));
}

TEST_F(Offset, ASolidThatIsHollowAlreadyIsDrained) {
    const Grid hollow = gridOf([](const Vec3& p) { return std::abs(p.norm() - 9) - 1; }, 11, 0.2);
    for (const std::vector<Vec3>& drains : {std::vector<Vec3>(), {{0, 0, -11}}}) {
        const Hollowed drained = shell(hollow, {.thickness = 1.5, .drainRadius = 2, .drains = drains});
        EXPECT_EQ(eulerNumber(surfaceOf(drained.grid)), 2);
        EXPECT_NEAR(volumeOf(drained.grid), 2044.1 - kPi * 4 * 2, 5);
        EXPECT_LT((drained.drains.at(0) - Vec3(0, 0, -10)).norm(), 0.5);
    }
}

TEST_F(Offset, ACrackedSheetMovesAsOneSurface) {
    // A quarter of a cylinder of radius 10, in patches with gaps, an overlap, and one wound the other way.
    const auto patch = [](double from, double to, double low, double high, int rows) {
        return netOf(rows, 3, [=](double u, double v) {
            const double turn = kPi / 2 * std::lerp(from, to, u);
            return Vec3(10 * std::cos(turn), 10 * std::sin(turn), std::lerp(low, high, v));
        });
    };
    const Mesh sheet = together({patch(0, 0.495, 0, 5, 30), reversed(patch(0.505, 1, 0, 5, 23)),
                                 patch(0, 0.51, 5.1, 12, 27), patch(0.5, 1, 5.05, 12, 31)});
    for (const double distance : {2.0, -3.0, 0.05}) {
        const Mesh moved = offsetSheet(sheet, {.distance = distance, .voxelSize = 0.1});
        const Distance truth = [&](const Vec3& p) { return p.head<2>().norm() - 10 - distance; };
        EXPECT_LT(vertexErrors(moved, truth).second, 0.02) << distance;
        const double area = kPi / 2 * (10 + distance) * 12;
        EXPECT_NEAR(measure(moved).area, area, 0.02 * area) << distance;
        const EdgeFaults edges = findEdgeFaults(moved);
        EXPECT_EQ(edges.nonManifold + edges.misoriented, 0U);
        // A disc.
        EXPECT_EQ(2 * moved.vertices.size(), moved.triangles.size() + edges.open + 2) << distance;
        EXPECT_GT(moved.areaNormal(moved.triangles[moved.triangles.size() / 2]).dot(Vec3(1, 1, 0)), 0);
    }
}

}  // namespace
}  // namespace vdbtools::test
