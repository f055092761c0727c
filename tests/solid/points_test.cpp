#include "vdbtools/solid/points.h"

#include "tests/support/meshes.h"
#include "vdbtools/solid/gauge.h"

namespace vdbtools::test {
namespace {

using Particles = FileTest;

TEST(Scatter, PointsFillTheMaterialEvenly) {
    const Grid solid = gridOf(ball(10), 11, 0.25);
    const std::vector<Vec3> points = scatterInside(solid, 40000).positions;
    EXPECT_LT(std::ranges::max(points, {}, [](const Vec3& p) { return p.norm(); }).norm(), 10);
    EXPECT_NEAR(std::ranges::count_if(points, [](const Vec3& p) { return p.norm() < 5; }), 5000, 250);
    EXPECT_EQ(points, scatterInside(solid, 40000).positions);
    EXPECT_NE(points, scatterInside(solid, 40000, 1).positions);
}

TEST_F(Particles, EachBallHasItsOwnRadius) {
    const Points points{{{0, 0, 0}, {9, 0, 0}, {1, 0, 0}, {std::nan(""), 0, 0}}, {}, {5, 2, 1, 1}};
    const Grid grid = particles(points, {.voxelSize = 0.2}, context);
    EXPECT_LT(bandErrors(grid,
                         [](const Vec3& p) {
                             return std::min(ball(5)(p), ball(2, {9, 0, 0})(p));
                         })
                  .second,
              0.01);
    EXPECT_THAT(warnings, Contains(HasSubstr("dropped 1 point")));
    EXPECT_THAT([&] { particles({points.positions, {}}); }, ThrowsMessage<BadInput>(HasSubstr("--radius")));
}

TEST(Gauge, DeviationsAreDistances) {
    const Deviation found = deviation(sphereMesh(2, {1, 0, 0}), sphereMesh(5));
    EXPECT_NEAR(found.largest, 4, 0.005);
    // From a point at d within a sphere of radius r, the sphere is r + d² / 3r away on average.
    EXPECT_NEAR(found.mean, 5 - (2 + 1.0 / 6), 0.005);
}

}  // namespace
}  // namespace vdbtools::test
