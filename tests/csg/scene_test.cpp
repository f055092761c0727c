#include "tests/support/scenes.h"
#include "vdbtools/csg/compile.h"
#include "vdbtools/sharp/polygonise.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

Grid gridOfScene(const Scene& scene, double voxel) {
    return voxelise(scene, Lattice::around(boundsOf(scene), voxel));
}

TEST(Scene, PrimitivesHaveTheirVolumes) {
    const Outline ell({{0, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}});
    const std::vector<std::pair<Scene, double>> cases{
        {Scene(Ellipsoid{{1.5, 1, 0.6}}), ballVolume(1) * 0.9},
        {Scene(RoundedBox{{0.5, 0.5, 0.5}, 0.4}), 1 + 6 * 0.4 + 3 * kPi * 0.16 + ballVolume(0.4)},
        {Scene(RoundedBox{{0, 0, 1}, 0.6}), 2 * kPi * 0.36 + ballVolume(0.6)},
        {cone(1, 1, 2), 2 * kPi},
        {cone(1, 0.5, 3), kPi * 1.75},
        {Scene(Torus{1, 0.5}), kPi * kPi / 2},
        {allOf({ballAt(1), Scene(HalfSpace{{1, 2, 3}})}), ballVolume(1) / 2},
        {Scene(Extrusion{ell, 1.5}), 4.5},
        {Scene(Revolution{ell}), 5 * kPi},
        {placed(Scene(Torus{1, 0.5}), Eigen::Affine3d(Eigen::Scaling(-2.0, 1.0, 1.5))), 1.5 * kPi * kPi}};
    for (const auto& [scene, volume] : cases)
        EXPECT_NEAR(signedVolume(soundMesh(at(scene, {3, -2, 1}, {10, 20, 30}), 0.04)) / volume, 1, 0.002)
            << volume;
}

TEST(Scene, APolygonMayBeAFineCurve) {
    std::vector<Vec2> arc;
    for (int i = 0; i <= 2000; ++i) arc.emplace_back(std::sin(i * kPi / 4000), std::cos(i * kPi / 4000));
    arc.emplace_back(0, 0);
    EXPECT_NEAR(signedVolume(soundMesh(Scene(Extrusion{Outline(arc), 1}), 0.04)), kPi / 4, 5e-4);
    EXPECT_NEAR(signedVolume(soundMesh(Scene(Revolution{Outline(arc)}), 0.04)), ballVolume(1) / 2, 2e-3);
}

TEST(Scene, OffsetsAndShellsGoByTrueDistance) {
    const Scene cube = boxAt({2, 2, 2});
    const auto volume = [](const Scene& scene) { return signedVolume(soundMesh(scene, 0.05)); };
    const auto steiner = [](double side, double r) {
        return std::pow(side, 3) + 6 * side * side * r + 3 * kPi * side * r * r + ballVolume(r);
    };
    EXPECT_NEAR(volume(Scene(Offset{cube, 0.5})), steiner(2, 0.5), 0.02);
    EXPECT_NEAR(volume(Scene(Offset{cube, -0.5})), 1, 1e-6);
    EXPECT_NEAR(volume(shellOf(cube, 0.25)), 8 - 3.375, 1e-6);
    // The greatest of two distances would leave this one's edges sharp.
    const Scene overlap = allOf({boxAt({2, 2, 4}), boxAt({4, 2, 2})});
    EXPECT_NEAR(volume(Scene(Offset{overlap, 0.5})), steiner(2, 0.5), 0.02);
    EXPECT_NEAR(volume(Scene(Offset{Scene(Offset{cube, -0.5}), 0.5})), steiner(1, 0.5), 0.02);
    const Scene flush = less({boxAt({4, 2, 2}, {1, 0, 0}), boxAt({2, 2, 2}, {2, 0, 0})});
    EXPECT_LT(vertexErrors(soundMesh(Scene(Offset{flush, 0.5}), 0.05),
                           [](const Vec3& p) { return cuboid(Vec3::Ones())(p) - 0.5; })
                  .second,
              3e-5);
    // Two halves have no wall between them.
    const Scene halves = anyOf({boxAt({1, 2, 2}, {-0.5, 0, 0}), boxAt({1, 2, 2}, {0.5, 0, 0})});
    EXPECT_NEAR(volume(shellOf(halves, 0.25)), 8 - 3.375, 1e-3);
}

TEST(Scene, ABlendIsAQuarterCircleBetweenSquareFaces) {
    const Scene bar = allOf({boxAt({2, 4, 4}), boxAt({4, 2, 4})}, 0.5);
    const Mesh mesh = soundMesh(allOf({bar, boxAt({4, 4, 1})}), 0.04);
    EXPECT_NEAR(signedVolume(mesh), 3 + kPi / 4, 0.002);
    const Distance rounded = [](const Vec3& p) {
        return std::max(cuboid({0.5, 0.5, 9})(p) - 0.5, std::abs(p.z()) - 0.5);
    };
    EXPECT_LT(vertexErrors(mesh, rounded).second, 1e-5);
}

TEST(Scene, TheGridHoldsTrueDistancesAtEdgesAndUnderUnevenScale) {
    const Scene overlap = allOf({boxAt({2, 1.5, 4}), boxAt({4, 4, 1})});
    EXPECT_LT(bandErrors(gridOfScene(overlap, 0.07), cuboid({1, 0.75, 0.5})).second, 0.01);

    const Distance toSpheroid = [](const Vec3& p) {
        const Vec2 point(std::abs(p.x()), p.tail<2>().norm());
        const auto distanceAt = [&](double angle) {
            return (point - Vec2(2 * std::cos(angle), 0.6 * std::sin(angle))).norm();
        };
        double best = 0;
        for (int step = 0; step < 6; ++step) {
            const double middle = best;
            for (int i = -12; i <= 12; ++i) {
                const double angle = middle + i * std::pow(0.14, step + 1);
                if (distanceAt(angle) < distanceAt(best)) best = angle;
            }
        }
        return std::copysign(distanceAt(best), std::hypot(point.x() / 2, point.y() / 0.6) - 1);
    };
    const Scene stretched = placed(anyOf({ballAt(1)}), Eigen::Affine3d(Eigen::Scaling(2.0, 0.6, 0.6)));
    const auto [mean, worst] = bandErrors(gridOfScene(stretched, 0.07), toSpheroid);
    EXPECT_LT(mean, 0.02);
    EXPECT_LT(worst, 0.1);
}

TEST(Scene, TenThousandPrimitivesCostOnlyWhereTheyAre) {
    std::vector<Scene> balls;
    for (const int i : Range{0, 10000})
        balls.push_back(ballAt(0.4, Coord(i % 100, i / 100, 0).cast<double>()));
    const Scene scene = anyOf(std::move(balls));
    const Bounds bounds = boundsOf(scene);
    const Formula formula = compile(scene, {bounds, sharpLattice(bounds, 0.1), 0.1}, {});
    EXPECT_EQ(formula.narrowed(cubeAround(0.3, {20.5, 30, 0})).faces.size(), 2);
    EXPECT_EQ(formula.narrowed(cubeAround(0.1, {20, 30, 0})).cover, Cover::Full);
    const FieldPtr field = SceneModel(scene, 0.1).field();
    EXPECT_GT(field->range(cubeAround(0.1, {20.5, 30.5, 0})).low, 0);
}

TEST(Scene, FacesThatCancelCostNothing) {
    const Scene rest = less({boxAt({2, 2, 2}), boxAt({2, 2, 2}, {0.1, 0, 0})});
    EXPECT_GT(SceneModel(rest, 0.01).field()->range(cubeAround(0.3, {0, 1, 0})).low, 0);
}

TEST(Scene, BoundsAreThoseOfWhatIsLeft) {
    const Scene arc = allOf({Scene(Torus{50, 2}), Scene(HalfSpace{{-1, 0, 0}, -48})});
    EXPECT_NEAR(boundsOf(arc).sizes().y(), 2 * std::sqrt(52 * 52 - 48 * 48), 0.4);
}

TEST(Scene, TheFieldRasterisesLikeAnyOther) {
    const Scene scene = less({ballAt(2), ballAt(1)});
    const Grid grid = levelSetOf(*SceneModel(scene, 0.1).field(), Lattice::around(boundsOf(scene), 0.1), {});
    EXPECT_NEAR(volumeOf(grid), ballVolume(2) - ballVolume(1), 0.05);
}

TEST(Scene, TheWallThatADifferenceLeavesIsResolvedOrNamed) {
    const Scene tube = less({boxAt({300, 20, 20}), boxAt({400, 18.4, 18.4})});
    const Bounds bounds = boundsOf(tube);
    std::vector<std::string> warnings;
    Context context;
    context.onWarning = [&](const std::string& message) { warnings.push_back(message); };
    const Grid chosen = voxelise(tube, Lattice::around(bounds, chooseVoxelSize(tube, bounds)), context);
    EXPECT_NEAR(volumeOf(chosen) / (300 * (400 - 18.4 * 18.4)), 1, 0.02);
    EXPECT_TRUE(warnings.empty());

    voxelise(tube, Lattice::around(bounds, 1.2), context);
    EXPECT_THAT(warnings, Contains(HasSubstr("wall is thinner than a voxel")));
    EXPECT_THAT([&] { voxelise(tube, Lattice::around(bounds, 3)); },
                ThrowsMessage<EmptyResult>(HasSubstr("try 0.")));
}

TEST(Scene, HalfSpacesMayBoundEachOther) {
    std::vector<Scene> walls;
    for (const Vec3& normal : {Vec3(-1, 0, 0), Vec3(0, -1, 0), Vec3(0, 0, -1)})
        walls.emplace_back(HalfSpace{normal});
    EXPECT_THAT([&] { boundsOf(allOf(walls)); }, ThrowsMessage<BadInput>(HasSubstr("unbounded")));
    walls.emplace_back(HalfSpace{Vec3::Ones(), 3});
    EXPECT_NEAR(signedVolume(soundMesh(allOf(walls), 0.1)), 4.5, 1e-6);
}

TEST(Scene, ItMayBeTinyOrFarFromTheOrigin) {
    for (const auto& [size, place] : {std::pair(1e-6, 0.0), std::pair(1.0, 1e6)}) {
        const Scene scene =
            at(less({boxAt(Vec3::Constant(size)), ballAt(0.3 * size)}), Vec3::Constant(place), {10, 20, 30});
        const Measures measures = measure(SceneModel(scene, size / 40).mesh());
        EXPECT_NEAR(measures.volume / std::pow(size, 3), 1 - ballVolume(0.3), 1e-3);
        EXPECT_EQ(measures.voids, 1);
    }
}

}  // namespace
}  // namespace vdbtools::test
