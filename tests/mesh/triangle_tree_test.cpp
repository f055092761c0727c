#include "vdbtools/mesh/triangle_tree.h"

#include <random>

#include "tests/support/meshes.h"

namespace vdbtools::test {
namespace {

double distanceToTriangle(const Vec3& p, const std::array<Vec3, 3>& corners) {
    const Vec3 normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
    bool within = normal.norm() > 1e-12;
    double least = std::numeric_limits<double>::infinity();
    for (int k = 0; k < 3; ++k) {
        const Vec3 side = corners[(k + 1) % 3] - corners[k];
        const Vec3 offset = p - corners[k];
        const double along = std::clamp(offset.dot(side) / std::max(side.squaredNorm(), 1e-300), 0.0, 1.0);
        least = std::min(least, (offset - along * side).norm());
        within = within && side.cross(offset).dot(normal) > 0;
    }
    return within ? std::abs(normal.normalized().dot(p - corners[0])) : least;
}

TEST(TriangleTree, FindsTheNearestOfRandomTrianglesSliversAndSegments) {
    std::mt19937 random(7);
    std::normal_distribution<double> normal;
    const auto draw = [&](double size) -> Vec3 {
        return size * Vec3::NullaryExpr([&] { return normal(random); });
    };
    Mesh soup;
    for (std::uint32_t i = 0; i < 300; ++i) {
        const Vec3 a = draw(5);
        const Vec3 b = a + draw(i % 7 == 0 ? 8 : 1);
        const Vec3 c = i % 5 == 0 ? b : i % 5 == 1 ? Vec3((a + b) / 2 + draw(1e-6)) : Vec3(a + draw(1));
        soup.vertices.insert(soup.vertices.end(), {a, b, c});
        soup.triangles.emplace_back(3 * i, 3 * i + 1, 3 * i + 2);
    }
    std::vector<Vec3> points(301);
    for (Vec3& point : points) point = draw(7);
    const TriangleTree tree(soup);
    const auto found = tree.nearest(points);
    for (size_t i = 0; i < points.size(); ++i) {
        double least = std::numeric_limits<double>::infinity();
        for (size_t t = 0; t < soup.vertices.size(); t += 3) {
            least = std::min(least, distanceToTriangle(points[i], {soup.vertices[t], soup.vertices[t + 1],
                                                                   soup.vertices[t + 2]}));
        }
        ASSERT_NEAR(found[i].distance, least, 3e-5);
        ASSERT_NEAR(tree.distance(points[i]), least, 3e-5);
    }
}

TEST(TriangleTree, WindingNumbersAreSolidAngles) {
    const Mesh sphere = sphereMesh(1, Vec3::Zero(), 32);
    const std::vector<Vec3> points{{0, 0, 0}, {0.97, 0, 0}, {0, 1.03, 0}, {40, 1, 2}};
    using ::testing::FloatNear;
    EXPECT_THAT(TriangleTree(sphere).winding(points),
                ::testing::ElementsAre(FloatNear(1, 0.08), FloatNear(1, 0.08), FloatNear(0, 0.08),
                                       FloatNear(0, 0.01)));
    const Mesh bowl = without(sphere, [](const Vec3& p) { return p.z() > 0; });
    EXPECT_NEAR(TriangleTree(bowl).winding(points)[0], 0.5, 0.04);
}

TEST(TriangleTree, NoRaySlipsBetweenTriangles) {
    const Mesh sphere = sphereMesh(2, Vec3::Zero(), 24);
    const TriangleTree tree(sphere);
    for (const Vec3& vertex : sphere.vertices)
        ASSERT_NEAR(tree.exit(Vec3::Zero(), vertex / 2, 5).value_or(0), 2, 1e-5);
    EXPECT_FALSE(tree.exit({3, 0, 0}, Vec3::UnitX(), 100));
}

}  // namespace
}  // namespace vdbtools::test
