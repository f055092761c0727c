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

}  // namespace
}  // namespace vdbtools::test
