#include "vdbtools/grid/filter.h"

#include "tests/support/meshes.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

TEST(Smooth, ABallShrinksAsItsCurvatureSays) {
    const Grid solid = gridOf(ball(6), 7, 0.2);
    // Under mean curvature flow, the square of the radius falls by twice the variance.
    for (const auto filter : {SmoothFilter::Gaussian, SmoothFilter::Curvature}) {
        const Grid smoothed = smooth(solid, {.filter = filter, .radius = 0.8, .iterations = 2});
        EXPECT_LT(bandErrors(smoothed, ball(std::sqrt(36 - 4 * 0.64))).second, 0.15);
    }
    const double variance = 0.04 * 4 * 5 / 3;
    const Grid mean = smooth(solid, {.filter = SmoothFilter::Mean, .radius = 0.8});
    EXPECT_LT(bandErrors(mean, ball(std::sqrt(36 - 2 * variance))).second, 0.15);
}

TEST(Smooth, TheMedianRemovesASpeckAndKeepsFaces) {
    const Distance box = cuboid({3.1, 3.1, 3.1});
    const Distance specked = [&](const Vec3& p) { return std::min(box(p), ball(0.15, {5, 0, 0})(p)); };
    const Grid smoothed = smooth(gridOf(specked, 6, 0.2), {.filter = SmoothFilter::Median});
    EXPECT_EQ(eulerNumber(meshGrid(smoothed)), 2);
    EXPECT_NEAR(smoothed.sample({3.1, 0, 0}), 0, 1e-4);
}

TEST(Smooth, AMaskKeepsTheRestAsItIs) {
    const Grid smoothed =
        smooth(gridOf(ball(4), 5, 0.2),
               {.radius = 0.8, .mask = [](const Vec3& p) { return p.x() > 0 ? 1.0F : 0.0F; }});
    EXPECT_NEAR(smoothed.sample({-4, 0, 0}), 0, 1e-3);
    EXPECT_NEAR(smoothed.sample({4, 0, 0}), 0.64 / 4, 0.02);
}

}  // namespace
}  // namespace vdbtools::test
