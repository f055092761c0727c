#include "vdbtools/solid/boolean.h"

#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/gauge.h"
#include "vdbtools/solid/segment.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools::test {
namespace {

/// What two equal balls share.
double lensVolume(double radius, double apart) {
    return kPi * (4 * radius + apart) * std::pow(2 * radius - apart, 2) / 12;
}

TEST(Boolean, RandomBallsOnDifferentLatticesCombineRight) {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (int round = 0; round < 3; ++round) {
        const Vec3 centre = 4 * Vec3::NullaryExpr([&] { return uniform(random); }).eval().normalized();
        const Grid a = gridOf(ball(5), 6, 0.2);
        const Grid b =
            transform(gridOf(ball(5), 6, 0.2 + 0.07 * round), placement(Vec3::Ones(), Vec3::Zero(), centre));
        const double lens = lensVolume(5, 4);
        EXPECT_NEAR(volumeOf(boolean({a, b}, {BooleanOp::Union})), 2 * ballVolume(5) - lens, 3);
        EXPECT_NEAR(volumeOf(boolean({a, b}, {BooleanOp::Intersection})), lens, 2);
        EXPECT_NEAR(volumeOf(boolean({b, a}, {BooleanOp::Difference})), ballVolume(5) - lens, 2);
        EXPECT_NEAR(intersectionOverUnion(a, b), lens / (2 * ballVolume(5) - lens), 0.003);
    }
}

TEST(Boolean, FlushFacesLeaveNoFilmAndNoWall) {
    const Grid box = gridOf(cuboid({2, 2, 2}), 3, 0.25);
    const Grid bar = gridOf(cuboid({1, 1, 2}), 3, 0.25);
    EXPECT_EQ(eulerNumber(surfaceOf(boolean({box, bar}, {BooleanOp::Difference}))), 0);
    const Grid beside = transform(box, placement(Vec3::Ones(), Vec3::Zero(), {4, 0, 0}));
    const Grid both = boolean({box, beside}, {});
    EXPECT_NEAR(volumeOf(both), 128, 0.1);
    EXPECT_LT(both.sample({2, 0, 0}), -0.74);
    EXPECT_THROW(boolean({box, box}, {BooleanOp::Difference}), EmptyResult);
}

TEST(Boolean, ABlendIsTheRoundUnion) {
    const Distance a = ball(3, {-2, 0, 0});
    const Distance b = ball(3, {2.5, 0, 0});
    const Distance round = [&](const Vec3& p) {
        return std::max(1.5, std::min(a(p), b(p))) -
               std::hypot(std::max(1.5 - a(p), 0.0), std::max(1.5 - b(p), 0.0));
    };
    const Mesh mesh = surfaceOf(boolean({gridOf(a, 6, 0.15), gridOf(b, 6, 0.15)}, {.blend = 1.5}));
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_LT(vertexErrors(mesh, round).second, 0.02);
}

TEST(Boolean, AClippedBallIsClosed) {
    const Grid solid = gridOf(ball(5), 6, 0.2);
    const Eigen::Hyperplane<double, 3> plane(Vec3(2, 2, 1), Vec3(2, 2, 1));
    const double cap = kPi * 4 * (15 - 2) / 3;
    EXPECT_NEAR(volumeOf(clip(solid, {.plane = plane})), ballVolume(5) - cap, 1);
    EXPECT_NEAR(volumeOf(clip(solid, {.plane = plane, .invert = true})), cap, 0.5);
    EXPECT_NEAR(volumeOf(clip(solid, {.box = Bounds(Vec3::Zero(), Vec3::Constant(9))})), ballVolume(5) / 8,
                0.7);
    EXPECT_THROW(clip(solid, {.box = cubeAround(1, {9, 0, 0})}), EmptyResult);
}

TEST(Morph, BallsGiveABallBetween) {
    const Grid small = gridOf(ball(2), 3, 0.2);
    EXPECT_LT(bandErrors(morph(small, gridOf(ball(6), 7, 0.2), {.amount = 0.25}), ball(3)).second, 0.15);
    const Grid far = gridOf(ball(4, {12, 0, 0}), 17, 0.2);
    EXPECT_LT(bandErrors(morph(small, far, {.align = true}), ball(3, {6, 0, 0})).second, 0.15);
    EXPECT_THAT([&] { morph(small, far, {}); }, ThrowsMessage<EmptyResult>(HasSubstr("--align")));
}

TEST(Transform, AGridFollowsTheMap) {
    const Grid ring = gridOf(torus(4, 1.5), 6, 0.15);
    for (const auto& map : {placement(Vec3::Constant(2), Vec3::Zero(), {0.3, 7, -1}),
                            placement({-2, 2, 2}, {30, 50, 90}, {1, 2, 3})}) {
        const Distance truth = [&](const Vec3& p) { return 2 * torus(4, 1.5)(map.inverse() * p); };
        EXPECT_LT(bandErrors(transform(ring, map), truth).second, 0.06);
    }
    EXPECT_EQ(placement(Vec3::Ones(), {90, 0, 90}, Vec3::Zero()) * Vec3(1, 2, 3), Vec3(3, 1, 2));
    EXPECT_THROW(transform(ring, placement({1, 0, 1}, Vec3::Zero(), Vec3::Zero())), InvalidArgument);
}

TEST(Segment, PartsOwnTheirVoids) {
    const Distance parts = [](const Vec3& p) {
        return std::min({std::max(ball(6)(p), -ball(4)(p)), ball(2)(p), ball(3, {10, 0, 0})(p)});
    };
    const Segmentation found(gridOf(parts, 14, 0.2));
    ASSERT_EQ(found.parts().size(), 3U);
    const std::array volumes{ballVolume(6) - ballVolume(4), ballVolume(3), ballVolume(2)};
    for (size_t i = 0; i < 3; ++i) {
        EXPECT_NEAR(found.parts()[i].volume, volumes[i], 0.5);
        EXPECT_NEAR(volumeOf(found.keep(std::array{i}, false)), found.parts()[i].volume, 1e-3);
    }
    EXPECT_LT(bandErrors(found.keep(std::array<size_t, 2>{0, 2}, true), ball(6)).second, 0.15);
}

}  // namespace
}  // namespace vdbtools::test
