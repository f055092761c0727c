#include "vdbtools/render/render.h"

#include <set>

#include "tests/support/support.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

TEST(Render, ABallIsAShadedDiscThatFillsTheFrame) {
    Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.05));
    for (Vec3& vertex : mesh.vertices) vertex = 1e-3 * vertex + Vec3(5e5, 0, 0);
    const Image image = render(mesh, {.size = 200});
    ASSERT_EQ(image.width, 200);
    ASSERT_EQ(image.height, 200);
    const auto blue = [&](int x, int y) { return image.rgb[3 * (200 * y + x) + 2]; };
    std::set<int> shades;
    int softened = 0;
    for (int y = 0; y < 200; ++y) {
        for (int x = 0; x < 200; ++x) {
            const double radius = std::hypot(x - 99.75, y - 99.75);
            if (std::abs(radius - 90) > 1) {
                ASSERT_EQ(blue(x, y) == 255, radius > 90) << x << " " << y;
            }
            if (radius < 89) shades.insert(blue(x, y));
            softened += int{radius > 89 && blue(x, y) > 180 && blue(x, y) < 255};
        }
    }
    EXPECT_GT(shades.size(), 60);
    EXPECT_GT(softened, 100);
    EXPECT_GT(blue(70, 60), blue(130, 150));
    EXPECT_THROW(render({}), EmptyResult);
}

TEST(Render, AViewAndACutShowTheInside) {
    const Distance hollow = [](const Vec3& p) { return std::max(cuboid({2, 1.5, 1})(p), -ball(0.6)(p)); };
    const Mesh mesh = meshGrid(gridOf(hollow, 2, 0.05));
    const Image front = render(mesh, {.size = 200, .view = View::Front});
    const Image cut = render(mesh, {.size = 200, .view = View::Front, .cutAxis = 1});
    EXPECT_NEAR(front.height, 110, 10);
    EXPECT_NEAR(render(mesh, {.size = 200, .view = View::Top}).height, 155, 10);
    const auto colour = [](const Image& image, int x) {
        const auto* pixel = &image.rgb[3 * (200 * (image.height / 2) + x)];
        return Coord(pixel[0], pixel[1], pixel[2]);
    };
    EXPECT_EQ(colour(front, 100), colour(front, 40));
    EXPECT_EQ(colour(cut, 160), colour(cut, 40));
    EXPECT_GT((colour(cut, 100) - colour(cut, 40)).cwiseAbs().sum(), 50);
}

}  // namespace
}  // namespace vdbtools::test
