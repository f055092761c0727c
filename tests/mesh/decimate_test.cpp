#include "vdbtools/mesh/decimate.h"

#include <map>
#include <random>

#include "tests/support/support.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/topology.h"
#include "vdbtools/mesh/voxel_mesh.h"

namespace vdbtools::test {
namespace {

double distanceToOneTriangle(const Vec3& p, const Vec3& a, const Vec3& b, const Vec3& c) {
    const Vec3 normal = (b - a).cross(c - a).normalized();
    const auto toSide = [&](const Vec3& from, const Vec3& to) {
        const double t = std::clamp((p - from).dot(to - from) / (to - from).squaredNorm(), 0.0, 1.0);
        return (from + t * (to - from) - p).norm();
    };
    const auto within = [&](const Vec3& from, const Vec3& to) {
        return (to - from).cross(p - from).dot(normal) > 0;
    };
    if (within(a, b) && within(b, c) && within(c, a)) return std::abs((p - a).dot(normal));
    return std::min({toSide(a, b), toSide(b, c), toSide(c, a)});
}

/// How many points of one mesh, at its corners and at random, are farther than `limit` from the other.
size_t strayPoints(const Mesh& from, const Mesh& to, double limit) {
    const Bounds bounds = boundsOf(to.vertices);
    const auto cellOf = [&](const Vec3& p) -> Coord {
        return (16 * (p - bounds.min()) / bounds.sizes().maxCoeff()).array().floor().cast<int>();
    };
    std::map<Coord, std::vector<Triangle>, CoordLess> cells;
    for (const Triangle& t : to.triangles) {
        Bounds box;
        for (const std::uint32_t corner : t) box.extend(to.vertices[corner]);
        const Coord low = cellOf(box.min().array() - limit);
        const Coord count = cellOf(box.max().array() + limit) - low + Coord::Ones();
        for (int i = 0; i < count.prod(); ++i)
            cells[low + Coord(i % count.x(), i / count.x() % count.y(), i / count.x() / count.y())].push_back(
                t);
    }
    std::vector<Vec3> points = from.vertices;
    std::mt19937 random(1);
    for (size_t i = 0; i < 20000; ++i) {
        const Triangle& t = from.triangles[random() % from.triangles.size()];
        Vec3 weights;
        for (double& weight : weights) weight = std::pow(1 + random() % 1000, 2);
        weights /= weights.sum();
        const Vec3& first = from.vertices[t[0]];
        points.emplace_back(first + weights[1] * (from.vertices[t[1]] - first) +
                            weights[2] * (from.vertices[t[2]] - first));
    }
    return std::ranges::count_if(points, [&](const Vec3& p) {
        return std::ranges::none_of(cells[cellOf(p)], [&](const Triangle& t) {
            return distanceToOneTriangle(p, to.vertices[t[0]], to.vertices[t[1]], to.vertices[t[2]]) <= limit;
        });
    });
}

Mesh decimatedWithin(const Mesh& mesh, double maxError) {
    Mesh coarse = decimate(mesh, {.maxError = maxError});
    EXPECT_EQ(strayPoints(mesh, coarse, maxError), 0);
    EXPECT_EQ(strayPoints(coarse, mesh, maxError), 0);
    return coarse;
}

Mesh decimatedSolid(const Mesh& mesh, double maxError) {
    Mesh coarse = decimatedWithin(mesh, maxError);
    EXPECT_TRUE(isWatertight(coarse));
    EXPECT_EQ(eulerNumber(coarse), eulerNumber(mesh));
    EXPECT_EQ(findShells(coarse).shells.size(), findShells(mesh).shells.size());
    return coarse;
}

TEST(Decimate, ABallNeedsAboutAsFewTrianglesAsTheoryAllows) {
    const Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.04));
    const Mesh coarse = decimatedSolid(mesh, 0.005);
    // An inscribed equilateral triangle with a sag of e has an area of 3 √3 e / 2.
    EXPECT_LT(coarse.triangles.size(), 1.5 * 4 * kPi / (1.5 * std::sqrt(3) * 0.005));
    for (const Triangle& t : coarse.triangles)
        ASSERT_GT(coarse.areaNormal(t).normalized().dot(coarse.vertices[t[0]]), 0.8);
    EXPECT_GT(strayPoints(mesh, coarse, 0.0025), 0);
}

TEST(Decimate, ABoxKeepsItsCornersAndLittleElse) {
    const Mesh mesh = triangulate(meshVoxels(gridOf(cuboid({1, 0.5, 0.7}), 1, 0.05)));
    const Mesh coarse = decimatedSolid(mesh, 0.005);
    EXPECT_EQ(coarse.triangles.size(), 12);
    EXPECT_NEAR(signedVolume(coarse), 2.05 * 1.05 * 1.45, 1e-9);
}

TEST(Decimate, AnyToleranceKeepsTheTopology) {
    const Distance parts = [](const Vec3& p) {
        return std::min(torus(1, 0.2)(p), std::abs(p.norm() - 0.5) - 0.1);
    };
    const Mesh mesh = meshGrid(gridOf(parts, 1.2, 0.07));
    for (const double maxError : {1e-9, 0.002, 0.05, 0.5}) {
        const Mesh coarse = decimatedSolid(mesh, maxError);
        EXPECT_EQ(measure(coarse).voids, 1);
    }
    EXPECT_TRUE(isWatertight(decimate(mesh, {.maxError = 1e30})));
}

TEST(Decimate, NoiseStaysManifoldAndWithinTheBound) {
    for (int seed = 0; seed < 8; ++seed) {
        std::mt19937 random(seed);
        GridBuilder builder(Lattice{}, 3);
        for (int i = 0; i < 4; ++i) {
            LeafValues values;
            for (int k = 0; k < kLeafVoxels; ++k)
                values[k] = std::normal_distribution<float>()(random) + 0.3 * seed * (k % 8 - 4);
            builder.addValues(kLeafSize * cubeCorner(i), values);
        }
        const Grid grid = builder.finish();
        const Mesh mesh = seed % 4 == 3 ? triangulate(meshVoxels(grid)) : meshGrid(grid);
        SCOPED_TRACE(seed);
        EXPECT_LT(decimatedSolid(mesh, 0.1 * (1 + seed % 3 * 3)).triangles.size(), mesh.triangles.size());
    }
}

TEST(Decimate, ScaleAndPlaceDoNotMatter) {
    const Mesh mesh = meshGrid(gridOf(torus(1, 0.4), 1.4, 0.07));
    const double count = decimate(mesh, {.maxError = 0.01}).triangles.size();
    for (const double scale : {1e-3, 1.0, 1e3}) {
        Mesh moved = mesh;
        for (Vec3& vertex : moved.vertices) vertex = scale * (vertex + Vec3(5e5, 4e6, 100));
        EXPECT_NEAR(decimatedWithin(moved, 0.01 * scale).triangles.size() / count, 1, 0.1);
    }
}

TEST(Decimate, BordersAndNonManifoldPlacesStay) {
    Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.06));
    std::erase_if(mesh.triangles, [&](const Triangle& t) { return mesh.vertices[t[0]].z() > 0.5; });
    // A fin, a flipped triangle, a repeated one, and one that touches at a corner.
    const auto tip = static_cast<std::uint32_t>(mesh.vertices.size());
    const Triangle base = mesh.triangles[100];
    mesh.vertices.emplace_back(2 * mesh.vertices[base[0]]);
    mesh.vertices.emplace_back(0, 0, -3);
    mesh.triangles.emplace_back(base[0], base[1], tip);
    std::swap(mesh.triangles[1000][0], mesh.triangles[1000][1]);
    mesh.triangles.push_back(mesh.triangles[2000]);
    mesh.triangles.emplace_back(mesh.triangles[3000][0], tip, tip + 1);
    mesh = weld(mesh);

    const Mesh coarse = decimatedWithin(mesh, 0.01);
    EXPECT_LT(coarse.triangles.size(), mesh.triangles.size() / 5);
    const EdgeFaults before = findEdgeFaults(mesh);
    const EdgeFaults after = findEdgeFaults(coarse);
    EXPECT_EQ(std::tie(after.open, after.nonManifold, after.misoriented),
              std::tie(before.open, before.nonManifold, before.misoriented));
    std::map<std::pair<std::uint32_t, std::uint32_t>, int> uses;
    for (const Triangle& t : mesh.triangles) {
        for (int i = 0; i < 3; ++i) ++uses[std::minmax(t[i], t[(i + 1) % 3])];
    }
    for (const auto& [edge, count] : uses) {
        if (count == 2) continue;
        EXPECT_THAT(coarse.vertices, Contains(mesh.vertices[edge.first]));
        EXPECT_THAT(coarse.vertices, Contains(mesh.vertices[edge.second]));
    }
}

TEST(Decimate, LongTrianglesRoundOneVertexMerge) {
    constexpr std::uint32_t kRim = 6000;
    Mesh cone{{{0, 0, 1}, {0, 0, 0}}, {}};
    for (std::uint32_t i = 0; i < kRim; ++i) {
        cone.vertices.emplace_back(std::cos(2 * kPi * i / kRim), std::sin(2 * kPi * i / kRim), 0);
        cone.triangles.emplace_back(2 + i, 2 + (i + 1) % kRim, 0);
        cone.triangles.emplace_back(2 + (i + 1) % kRim, 2 + i, 1);
    }
    // A polygon of 71 sides is within 0.001 of the circle.
    EXPECT_LT(decimatedSolid(cone, 0.001).triangles.size(), 4 * 71);
}

TEST(Decimate, ThreadsDoNotChangeTheResult) {
    const Mesh mesh = meshGrid(gridOf(torus(1, 0.4), 1.4, 0.03));
    const Mesh parallel = decimate(mesh, {.maxError = 0.002});
    const ThreadLimit limit(1);
    const Mesh serial = decimate(mesh, {.maxError = 0.002});
    EXPECT_TRUE(parallel.vertices == serial.vertices && parallel.triangles == serial.triangles);
}

TEST(Decimate, BadInputIsRefused) {
    Mesh mesh{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}, {{0, 1, 2}, {0, 2, 1}, {0, 0, 1}}};
    for (const double maxError : {0.0, -1.0, std::nan("")})
        EXPECT_THROW(decimate(mesh, {.maxError = maxError}), InvalidArgument);
    EXPECT_EQ(decimate(mesh, {.maxError = 1}).triangles.size(), 3);
    mesh.triangles[1][1] = 3;
    EXPECT_THAT([&] { decimate(mesh, {.maxError = 1}); }, ThrowsMessage<BadInput>(HasSubstr("triangle 1")));
    EXPECT_TRUE(decimate({}, {.maxError = 1}).triangles.empty());
}

}  // namespace
}  // namespace vdbtools::test
