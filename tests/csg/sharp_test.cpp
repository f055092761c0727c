#include <random>

#include "tests/support/scenes.h"
#include "vdbtools/csg/polyhedron.h"
#include "vdbtools/mesh/crossing.h"
#include "vdbtools/mesh/decimate.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

Vec3 randomVector(std::mt19937& random, double low, double high) {
    std::uniform_real_distribution<double> uniform(low, high);
    return Vec3::NullaryExpr([&] { return uniform(random); });
}

double worstCorner(const Mesh& mesh, const Vec3& sides, const Eigen::Affine3d& map) {
    double worst = 0;
    for (int i = 0; i < 8; ++i)
        worst = std::max(
            worst, toNearestVertex(mesh, map * Bounds(-sides / 2, sides / 2).corner(Bounds::CornerType(i))));
    return worst;
}

/// With too many triangles to be taken as half-spaces.
MeshSolidPtr finelyCut(Mesh mesh) {
    while (mesh.triangles.size() <= 2000) {
        Mesh finer;
        for (const Triangle& t : mesh.triangles) {
            const auto first = static_cast<std::uint32_t>(finer.vertices.size());
            for (int i = 0; i < 6; ++i)
                finer.vertices.emplace_back((mesh.vertices[t[i / 2]] + mesh.vertices[t[(i + 1) / 2 % 3]]) /
                                            2);
            for (const Triangle& part :
                 {Triangle(0, 1, 5), Triangle(1, 2, 3), Triangle(3, 4, 5), Triangle(1, 3, 5)})
                finer.triangles.emplace_back(part.array() + first);
        }
        mesh = together({finer});
    }
    return std::make_shared<MeshSolid>(heal(std::move(mesh)));
}

TEST(SharpMesh, ABoxKeepsItsCornersAtAnyRotation) {
    std::mt19937 random(1);
    for (int round = 0; round < 25; ++round) {
        const Vec3 sides = randomVector(random, 0.4, 2);
        const Vec3 degrees = round < 5 ? Vec3(0, round % 2 * 45, round * 15) : randomVector(random, 0, 360);
        const Eigen::Affine3d map = placement(Vec3::Ones(), degrees, randomVector(random, -1, 1));
        const Scene box = placed(boxAt(sides), map);
        const double voxel = boundsOf(box).sizes().maxCoeff() / 64;
        const Mesh mesh = soundMesh(box, voxel);
        EXPECT_NEAR(signedVolume(mesh) / sides.prod(), 1, 1e-6);
        EXPECT_LT(worstCorner(mesh, sides, map), 1e-4 * voxel);
    }
}

TEST(SharpMesh, TwoBallsMeetInTheirCircle) {
    std::mt19937 random(2);
    for (const double apart : {0.3, 1.0, 1.6, 1.9}) {
        const Vec3 axis = randomVector(random, -1, 1).normalized();
        const Mesh mesh = soundMesh(anyOf({ballAt(1, -apart / 2 * axis), ballAt(1, apart / 2 * axis)}), 0.05);
        const double radius = std::sqrt(1 - apart * apart / 4);
        const auto offCircle = [&](const Vec3& p) {
            return std::hypot(p.dot(axis), p.cross(axis).norm() - radius);
        };
        const auto onCircle = [&](const Vec3& p) { return offCircle(p) < 1e-6; };
        EXPECT_NEAR(lengthOfEdges(mesh, onCircle) / (2 * kPi * radius), 1, 0.003);
        for (const Triangle& t : mesh.triangles) {
            for (int i = 0; i < 3; ++i) {
                const Vec3& a = mesh.vertices[t[i]];
                const Vec3& b = mesh.vertices[t[(i + 1) % 3]];
                EXPECT_TRUE(!onCircle(a) || !onCircle(b) || offCircle((a + b) / 2) < 0.05 * 0.05);
            }
        }
    }
}

TEST(SharpMesh, AThinWedgeKeepsItsEdgeAndNothingFolds) {
    std::mt19937 random(3);
    for (const double degrees : {15.0, 15.0, 15.0, 15.0, 5.0}) {
        const double rise = 2 * std::tan(degrees * kPi / 180);
        const Eigen::Affine3d map = placement(Vec3::Ones(), randomVector(random, 0, 360), Vec3::Zero());
        Mesh mesh = soundMesh(placed(Scene(Extrusion{Outline({{0, 0}, {2, 0}, {2, rise}}), 1}), map), 0.035);
        mesh = transform(std::move(mesh), map.inverse());
        EXPECT_NEAR(signedVolume(mesh), rise, 1e-6);
        EXPECT_NEAR(lengthOfEdges(mesh, [](const Vec3& p) { return p.head<2>().norm() < 1e-6; }), 1, 1e-5);
        // A fold would add area.
        EXPECT_NEAR(measure(mesh).area, 2 * rise + 2 + rise + std::hypot(2, rise), 1e-5);
    }
}

TEST(SharpMesh, ConesKeepTheirTips) {
    std::mt19937 random(4);
    for (const double radius : {0.3, 0.6, 1.0, 2.0}) {
        const Eigen::Affine3d map = placement(Vec3::Ones(), randomVector(random, 0, 360), Vec3::Zero());
        const Mesh mesh = soundMesh(placed(cone(radius, 0, 2), map), 0.04);
        EXPECT_LT(toNearestVertex(mesh, map * Vec3::UnitZ()), 1e-6);
        EXPECT_EQ(eulerNumber(mesh), 2);
    }
}

TEST(SharpMesh, CoincidentAndTangentFacesLeaveNoFilmOrSpeck) {
    struct Case {
        Scene scene;
        double volume;
        double area;
        int euler;
    };
    const Scene cube = boxAt({2, 2, 2});
    const Scene peg = cone(0.5, 0.5, 2);
    const std::vector<Case> cases{
        {anyOf({cube, cube}), 8, 24, 2},
        {anyOf({cube, boxAt({2, 2, 2}, {2, 0, 0})}), 16, 40, 2},
        {anyOf({cube, boxAt({1, 1, 1}, {1.5, 0.5, 0.5})}), 9, 28, 2},
        {less({cube, boxAt({1, 1, 2})}), 6, 30, 0},
        {less({cube, boxAt({1, 2, 2}, {0.5, 0, 0})}), 4, 16, 2},
        {less({cube, boxAt({2, 2, 2}, {2, 0, 0})}), 8, 24, 2},
        {less({cube, boxAt({1, 1, 1}, {0, 0, 0.5}), boxAt({1, 1, 1}, {0, 0, -0.5})}), 6, 30, 0},
        {anyOf({less({cube, peg}), peg}), 8, 24, 2},
        {anyOf({cube, ballAt(1)}), 8, 24, 2},
        {allOf({cube, ballAt(1)}), ballVolume(1), 4 * kPi, 2},
        {anyOf({cone(1, 1, 2), ballAt(1, {0, 0, 1})}), 2 * kPi + ballVolume(1) / 2, 7 * kPi, 2},
        {less({cube, ballAt(1, {2, 0, 0})}), 8, 24, 2}};
    for (const Vec3& degrees : {Vec3(0, 0, 0), Vec3(17, 41, 73)}) {
        for (const Case& one : cases) {
            SCOPED_TRACE(&one - cases.data());
            const Mesh mesh = soundMesh(at(one.scene, Vec3::Zero(), degrees), 0.05);
            EXPECT_NEAR(signedVolume(mesh) / one.volume, 1, 0.002);
            EXPECT_NEAR(measure(mesh).area / one.area, 1, 0.002);
            EXPECT_EQ(eulerNumber(mesh), one.euler);
        }
    }
    EXPECT_THROW(SceneModel(less({cube, cube}), 0.1).mesh(), EmptyResult);
}

TEST(SharpMesh, AMengerSpongeIsExact) {
    std::vector<Scene> parts{boxAt({9, 9, 9})};
    for (int axis = 0; axis < 3; ++axis) {
        for (int i = 0; i < 9; ++i) {
            Vec3 sides = Vec3::Constant(i == 4 ? 3 : 1);
            sides[axis] = 9;
            const Coord centre =
                (i / 3 - 1) * Coord::Unit((axis + 1) % 3) + (i % 3 - 1) * Coord::Unit((axis + 2) % 3);
            parts.push_back(boxAt(sides, 3 * centre.cast<double>()));
        }
    }
    const Mesh mesh = soundMesh(less(parts), 0.37);
    EXPECT_NEAR(signedVolume(mesh), 400, 1e-3);
    EXPECT_NEAR(measure(mesh).area, 1056, 1e-2);
    EXPECT_EQ(genusOf(mesh, 1), 81);
}

TEST(SharpMesh, WhatIsThinnerThanAVoxelStaysWhole) {
    const Eigen::Affine3d map = placement(Vec3::Ones(), {20, 35, 50}, Vec3::Zero());
    const Vec3 sides(2, 1.5, 0.02);
    const Scene plate(finelyCut(boxMesh({-sides / 2, sides / 2})));
    const std::vector<std::tuple<Scene, double, double>> cases{
        {boxAt(sides), sides.prod(), 1e-5},
        {plate, sides.prod(), 0.01},
        {Scene(Ellipsoid{{1, 0.8, 0.03}}), ballVolume(1) * 0.024, 0.01},
        {cone(0.02, 0.02, 2), 0.0008 * kPi, 0.3}};
    for (const auto& [scene, volume, tolerance] : cases) {
        const Mesh mesh = soundMesh(placed(scene, map), 0.05);
        EXPECT_EQ(eulerNumber(mesh), 2);
        EXPECT_NEAR(signedVolume(mesh) / volume, 1, tolerance);
    }
}

TEST(SharpMesh, TooManyFacesInOneCellAreRefused) {
    EXPECT_THROW(SceneModel(anyOf(std::vector(1000, ballAt(1))), 0.1).mesh(), TooLarge);
}

TEST(Crossing, TrianglesCrossOnlyBeyondWhatTheyShare) {
    const std::vector<Vec3> points{{0, 0, 0}, {2, 0, 0},     {0, 2, 0},  {0.5, 0.5, -1},  {0.5, 0.5, 1},
                                   {5, 5, 0}, {0.5, 0.5, 0}, {-1, 0, 1}, {0.5, 0.5, 1e-3}};
    const auto crossesFirst = [&](const Triangle& t, double gap = 1e-6) {
        return trianglesCross({{0, 1, 2}, {points[0], points[1], points[2]}},
                              {t, {points[t[0]], points[t[1]], points[t[2]]}}, gap);
    };
    EXPECT_TRUE(crossesFirst({3, 4, 5}));
    EXPECT_TRUE(crossesFirst({0, 3, 4}));
    EXPECT_TRUE(crossesFirst({1, 0, 6}));
    EXPECT_TRUE(crossesFirst({8, 4, 7}, 0.01));
    EXPECT_FALSE(crossesFirst({8, 4, 7}));
    EXPECT_FALSE(crossesFirst({0, 4, 7}));
    EXPECT_FALSE(crossesFirst({2, 1, 5}));
    EXPECT_FALSE(crossesFirst({1, 0, 8}));
}

TEST(SharpMesh, SolidsThatTouchAlongAnEdgeStayManifold) {
    const Mesh mesh = soundMesh(anyOf({boxAt({1, 1, 1}), boxAt({1, 1, 1}, {1, 1, 0})}), 0.05);
    EXPECT_NEAR(signedVolume(mesh), 2, 1e-4);
}

/// A scene, with a function that has its sign and its zeros.
struct Twin {
    Scene scene;
    Distance value;
};

Twin randomTwin(std::mt19937& random, int depth) {
    const auto kind = random() % 3;
    if (depth == 0) {
        const Vec3 size = randomVector(random, 0.3, 1);
        const Eigen::Affine3d map =
            placement(Vec3::Ones(), randomVector(random, 0, 360), randomVector(random, -0.5, 0.5));
        const std::array<Twin, 3> shapes{
            {{Scene(Ellipsoid{size}),
              [=](const Vec3& p) { return (p.cwiseQuotient(size).norm() - 1) * size.maxCoeff(); }},
             {boxAt(2 * size), cuboid(size)},
             {Scene(Torus{size.x(), size.x() / 2}), torus(size.x(), size.x() / 2)}}};
        return {placed(shapes[kind].scene, map),
                [own = shapes[kind].value, back = map.inverse()](const Vec3& p) { return own(back * p); }};
    }
    const Twin a = randomTwin(random, depth - 1);
    const Twin b = randomTwin(random, kind == 0 ? 0 : depth - 1);
    if (kind == 0)
        return {less({a.scene, b.scene}), [=](const Vec3& p) { return std::max(a.value(p), -b.value(p)); }};
    return {anyOf({a.scene, b.scene}), [=](const Vec3& p) { return std::min(a.value(p), b.value(p)); }};
}

TEST(SharpMesh, RandomScenesAreClosedAndExact) {
    std::mt19937 random(5);
    for (int round = 0; round < 20; ++round) {
        SCOPED_TRACE(round);
        const Twin twin = randomTwin(random, 3);
        const Mesh mesh = soundMesh(twin.scene, 0.05);
        EXPECT_LT(vertexErrors(mesh, twin.value).second, 2e-5);
        constexpr int kSamples = 40000;
        int inside = 0;
        for (int i = 0; i < kSamples; ++i)
            inside += static_cast<int>(twin.value(randomVector(random, -2, 2)) < 0);
        EXPECT_NEAR(signedVolume(mesh) / 64 * kSamples, inside, 4 * std::sqrt(inside) + 0.01 * inside);
    }
}

TEST(SharpMesh, AMeshKeepsItsEdgesAndItsGridNearlyDoes) {
    const Vec3 sides(2, 1.4, 1);
    const Eigen::Affine3d map = placement(Vec3::Ones(), {20, 35, 50}, Vec3::Zero());
    const auto solid = finelyCut(transform(boxMesh({-sides / 2, sides / 2}), map));
    const Mesh exact = soundMesh(Scene(solid), 0.05);
    EXPECT_NEAR(signedVolume(exact), sides.prod(), 1e-4);
    EXPECT_LT(worstCorner(exact, sides, map), 1e-4);

    const Mesh guessed = meshSharp(voxelise(*solid, Lattice::around(solid->bounds(), 0.05)));
    EXPECT_TRUE(isWatertight(guessed));
    EXPECT_NEAR(signedVolume(guessed), sides.prod(), 1e-3);
    EXPECT_LT(worstCorner(guessed, sides, map), 0.05 * 0.05);
}

TEST(SharpMesh, MeshesMayBeFlush) {
    const Scene cube(finelyCut(boxMesh(cubeAround(1))));
    const Mesh cut = soundMesh(less({cube, at(cube, {1, 0, 0})}), 0.07);
    EXPECT_NEAR(signedVolume(cut), 4, 1e-4);
    EXPECT_LT(boundsOf(cut.vertices).max().x(), 1e-4);
    EXPECT_NEAR(measure(soundMesh(anyOf({cube, at(cube, {2, 0, 0})}), 0.07)).area, 40, 1e-3);
}

TEST(SharpMesh, AMeshOfFewFlatSidesIsExactAtAnyVoxelSize) {
    const Scene frame = less({boxAt({3, 3, 1}), boxAt({2.9, 2, 1}), boxAt({1, 3, 0.5}, {0, 0, 0.25})});
    const Mesh coarse = decimate(soundMesh(at(frame, Vec3::Zero(), {20, 35, 50}), 0.1),
                                 {.maxError = 1e-3, .keepCreases = true});
    const auto solid = std::make_shared<MeshSolid>(heal(coarse));
    EXPECT_TRUE(asHalfSpaces(*solid));
    EXPECT_FALSE(asHalfSpaces(heal(sphereMesh(1, Vec3::Zero(), 16))));
    const Mesh mesh = soundMesh(Scene(solid), 0.4);
    EXPECT_NEAR(signedVolume(mesh), 9 - 5.8 - 0.5, 1e-4);
    EXPECT_EQ(eulerNumber(mesh), 0);
}

TEST(SharpMesh, ThinningKeepsCreasesAndCorners) {
    const Vec3 sides(2, 1.4, 1);
    const Eigen::Affine3d map = placement(Vec3::Ones(), {20, 35, 50}, Vec3::Zero());
    const Mesh full = soundMesh(placed(less({boxAt(sides), cone(0.4, 0.4, 2)}), map), 0.03);
    const Mesh thin = decimate(full, {.maxError = 0.01, .keepCreases = true});
    EXPECT_TRUE(isWatertight(thin));
    EXPECT_LT(thin.triangles.size(), full.triangles.size() / 50);
    EXPECT_LT(worstCorner(thin, sides, map), 1e-6);
    const auto onRim = [](const Vec3& p) { return std::hypot(p.head<2>().norm() - 0.4, p.z() - 0.5) < 1e-6; };
    EXPECT_NEAR(lengthOfEdges(transform(thin, map.inverse()), onRim), 0.8 * kPi, 0.03);
}

}  // namespace
}  // namespace vdbtools::test
