#include <random>

#include "tests/support/scenes.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/metacube/fit.h"
#include "vdbtools/metacube/greedy.h"
#include "vdbtools/metacube/objective.h"
#include "vdbtools/metacube/sturm.h"
#include "vdbtools/metacube/tracer.h"

namespace vdbtools::test {
namespace {

/// The definition, written out.
double densityByDefinition(const std::vector<Metacube>& items, const Vec3& point) {
    double sum = 0;
    for (const Metacube& item : items) {
        const double r = ((point - item.centre).array().abs() - item.cubeRadius).max(0).matrix().norm();
        if (r < item.fieldRadius) sum += item.weight * std::pow(1 - std::pow(r / item.fieldRadius, 2), 3);
        if (item.fieldRadius == 0 && r == 0) sum += item.weight;
    }
    return sum;
}

Vec3 somewhereWithin(double half, std::mt19937& random) {
    Vec3 point;
    for (double& x : point) x = std::uniform_real_distribution(-half, half)(random);
    return point;
}

/// A quarter of them take away.
std::vector<Metacube> randomMetacubes(unsigned seed, bool hard) {
    std::mt19937 random(seed);
    std::vector<Metacube> items;
    for (int i = 0; i < 16; ++i) {
        const Vec3 numbers = somewhereWithin(0.5, random).array() + 0.5;
        items.push_back({somewhereWithin(2, random), i % 3 == 0 ? 0 : 0.1 + 0.6 * numbers[0],
                         hard && i % 6 == 1 ? 0 : 0.8 + numbers[1],
                         (i % 4 == 3 ? -1 : 1) * (0.3 + numbers[2])});
    }
    return items;
}

Scene sceneOfMetacubes(const std::vector<Metacube>& items) {
    return Scene(std::make_shared<const MetacubeSet>(items));
}

/// Steiner's formula, for a lone item of weight 1.
double volumeOfMetacube(double cubeRadius, double fieldRadius) {
    const double r = fieldRadius * std::sqrt(1 - std::cbrt(0.5));
    const double a = 2 * cubeRadius;
    return a * a * a + 6 * a * a * r + 3 * kPi * a * r * r + ballVolume(r);
}

TEST(Metacubes, OneItemIsARoundedCube) {
    const Lattice lattice{Vec3::Zero(), 0.04};
    for (const auto& [cube, field] : {std::pair(0.0, 2.0), {0.6, 1.0}, {0.9, 0.05}, {0.9, 0.0}}) {
        const Scene scene =
            at(sceneOfMetacubes({{Vec3(0.013, 0, 0), cube, field, 1}}), {1, 2, 3}, {10, 20, 30});
        const double volume = volumeOfMetacube(cube, field);
        EXPECT_NEAR(volumeOf(voxelise(scene, lattice)), volume, 0.004 * volume) << cube << " " << field;
        EXPECT_NEAR(signedVolume(soundMesh(scene, 0.06)), volume, 0.004 * volume) << cube << " " << field;
    }
    const Grid grid = voxelise(sceneOfMetacubes({{Vec3::Zero(), 0, 2, 1}}), lattice);
    EXPECT_LT(bandErrors(grid, ball(2 * std::sqrt(1 - std::cbrt(0.5)))).second, 0.1);
}

TEST(Metacubes, TheyMixWithOtherNodes) {
    const Scene item = sceneOfMetacubes({{Vec3::Zero(), 0.6, 1, 1}});
    const double volume = volumeOfMetacube(0.6, 1);
    EXPECT_NEAR(signedVolume(soundMesh(allOf({item, Scene(HalfSpace{})}), 0.05)), volume / 2, 0.002 * volume);
    EXPECT_NEAR(signedVolume(soundMesh(less({boxAt({4, 4, 4}), item}), 0.05)), 64 - volume, 0.003 * volume);
    const double grownField = 1 + 0.2 / std::sqrt(1 - std::cbrt(0.5));
    EXPECT_NEAR(signedVolume(soundMesh(Scene(Offset{item, 0.2}), 0.06)), volumeOfMetacube(0.6, grownField),
                0.06);
    // A bare cube that takes away leaves a square hole.
    const Scene hollow = sceneOfMetacubes({{Vec3::Zero(), 1, 0, 1}, {Vec3(0, 0, 1), 0.5, 0, -1}});
    EXPECT_NEAR(signedVolume(soundMesh(hollow, 0.07)), 7.5, 0.02);
}

TEST(Metacubes, ANarrowedFieldKeepsItsValuesWithinItsRange) {
    std::mt19937 random(1);
    const std::vector<Metacube> items = randomMetacubes(1, true);
    const FieldPtr whole = metacubeField({std::make_shared<MetacubeSet>(items)});
    for (int round = 0; round < 200; ++round) {
        const Vec3 centre = somewhereWithin(3, random);
        const FieldPtr field = whole->narrow(cubeAround(0.3, centre), 0);
        const Interval range = field->range(cubeAround(0.3, centre));
        Eigen::Matrix<float, kBatchPadding, 3> offsets;
        for (auto row : offsets.rowwise()) row = somewhereWithin(0.3, random).cast<float>();
        std::array<float, kBatchPadding> values{};
        field->evaluate({centre, &offsets(0, 0), &offsets(0, 1), &offsets(0, 2), kBatchPadding},
                        values.data());
        for (int i = 0; i < offsets.rows(); ++i) {
            ASSERT_NEAR(values[i],
                        0.5 - densityByDefinition(items, centre + offsets.row(i).transpose().cast<double>()),
                        1e-4);
            ASSERT_TRUE(range.low <= values[i] && values[i] <= range.high);
        }
    }
}

TEST(Metacubes, SturmFindsTheFirstOfTwoCloseRoots) {
    for (const double gap : {0.2, 1e-2, 1e-4}) {
        // -(x - a)(x - a - gap)(x - 0.9)(x - 0.95)(x² + 1)
        Sextic p{-1, 0, -1};
        for (const double root : {0.31, 0.31 + gap, 0.9, 0.95}) {
            for (int i = 6; i >= 0; --i) p[i] = (i > 0 ? p[i - 1] : 0) - root * p[i];
        }
        EXPECT_NEAR(firstRoot(p).value_or(-1), 0.31, 1e-6);
    }
    EXPECT_FALSE(firstRoot({-0.250001, 1, -1}));
}

TEST(Metacubes, RaysStopWhereMarchingDoes) {
    std::mt19937 random(2);
    for (unsigned seed = 1; seed <= 3; ++seed) {
        const std::vector<Metacube> items = randomMetacubes(seed, seed == 3);
        const auto tracer = metacubeTracer({std::make_shared<MetacubeSet>(items)});
        for (int ray = 0; ray < 60; ++ray) {
            const Vec3 through = somewhereWithin(2.5, random);
            const Vec3 way = ray % 4 == 0 ? Vec3::UnitY() : somewhereWithin(1, random).normalized();
            double t = -9;
            while (t < 9 && densityByDefinition(items, through + t * way) < 0.5) t += 0.004;
            const std::optional<RayCaster::Hit> hit = tracer->cast(through, way);
            ASSERT_EQ(hit.has_value(), t < 9);
            EXPECT_NEAR(hit ? (hit->point - through).dot(way) : t, t - 0.002, 0.0021);
        }
    }
}

TEST(Metacubes, GrazingRaysHitJustWithinTheOutline) {
    const auto tracer =
        metacubeTracer({std::make_shared<MetacubeSet>(std::vector<Metacube>{{Vec3::Zero(), 0.5, 2, 1}})});
    const double radius = 2 * std::sqrt(1 - std::cbrt(0.5));
    std::mt19937 random(3);
    for (int ray = 0; ray < 2000; ++ray) {
        const Vec3 normal = somewhereWithin(1, random).normalized();
        const Vec3 way = normal.cross(somewhereWithin(1, random)).normalized();
        const Vec3 corner = 0.5 * normal.cwiseSign();
        ASSERT_TRUE(tracer->cast(corner + (radius - 1e-6) * normal, way));
        ASSERT_FALSE(tracer->cast(corner + (radius + 1e-6) * normal, way));
    }
}

/// At random points, against a closed form.
double iouByDefinition(const MetacubeFit& fit, const Distance& solid, double half,
                       const Vec3& centre = Vec3::Zero()) {
    std::mt19937 random(4);
    double both = 0;
    double either = 0;
    for (int i = 0; i < 200000; ++i) {
        const Vec3 point = centre + somewhereWithin(half, random);
        const bool model = densityByDefinition(fit.metacubes->items(), point) >= 0.5;
        both += model && solid(point) < 0 ? 1 : 0;
        either += model || solid(point) < 0 ? 1 : 0;
    }
    return both / either;
}

TEST(MetacubeFit, OneItemFitsACubeOrABall) {
    const Vec3 far(5000, -70, 3);
    const MetacubeFit cube =
        fitMetacubes(meshSolidOf(boxMesh(cubeAround(1, far))), {.voxelSize = 2.0 / 64, .count = 10});
    EXPECT_EQ(cube.metacubes->items().size(), 1);
    EXPECT_GT(iouByDefinition(
                  cube, [&](const Vec3& p) { return cuboid(Vec3::Ones())(p - far); }, 1.2, far),
              0.99);
    const MetacubeFit round =
        fitMetacubes(meshSolidOf(sphereMesh(1e-3)), {.voxelSize = 2e-3 / 64, .count = 1});
    EXPECT_GT(iouByDefinition(round, ball(1e-3), 1.2e-3), 0.99);
}

TEST(MetacubeFit, ARingKeepsItsHoleAndItsReportIsTrue) {
    const MeshSolid ring = meshSolidOf(soundMesh(Scene(Torus{1, 0.35}), 0.05));
    const MetacubeFit fit = fitMetacubes(ring, {.voxelSize = 0.05, .iou = 0.96});
    EXPECT_GE(fit.iou, 0.96);
    EXPECT_LE(fit.metacubes->items().size(), 30);
    EXPECT_GT(fit.iou, fit.greedyIou);
    EXPECT_NEAR(iouByDefinition(fit, torus(1, 0.35), 1.5), fit.iou, 0.006);
    EXPECT_EQ(eulerNumber(soundMesh(Scene(fit.metacubes), 0.05)), 0);

    const ThreadLimit limit(1);
    const MetacubeFit again = fitMetacubes(ring, {.voxelSize = 0.05, .iou = 0.96});
    EXPECT_EQ(again.metacubes->items().back().centre, fit.metacubes->items().back().centre);
}

TEST(MetacubeFit, APoorFitIsAWarning) {
    std::vector<std::string> warnings;
    Context context;
    context.onWarning = [&](const std::string& message) { warnings.push_back(message); };
    fitMetacubes(meshSolidOf(sphereMesh(1)), {.voxelSize = 0.1, .count = 1}, context);
    EXPECT_TRUE(warnings.empty());
    fitMetacubes(meshSolidOf(boxMesh({Vec3::Zero(), Vec3(4, 4, 0.3)})), {.voxelSize = 0.1, .count = 1},
                 context);
    EXPECT_THAT(warnings, Contains(HasSubstr("the fit is poor")));
}

TEST(MetacubeFit, APlateauAtTheThresholdIsNoFit) {
    const MeshSolid solid = meshSolidOf(sphereMesh(1));
    const modelling::Target target(solid, 0.1, {});
    const Vec3 middle = target.box().cast<double>().center();
    // (1 - 0.6²)³ of the weight is left at the ball's surface.
    const Metacube exact{middle, 0, 10 / 0.6, 0.5 / std::pow(0.64, 3)};
    EXPECT_GT(target.compare({exact}).iou, 0.99);

    // Rounded, its weight would add a cube of twice the ball's volume.
    const Metacube block{middle + Vec3(40, 0, 0), 10, 1, 0.4999999};
    const modelling::Target::Comparison withBlock = target.compare({exact, block});
    EXPECT_NEAR(withBlock.iou, 4189.0 / (4189 + 8000), 0.01);
    EXPECT_GT(withBlock.misses.size(), 7000);

    // The same ball, as a faint rise on a plateau round it.
    Metacube faint = exact;
    faint.weight *= 2e-4;
    const modelling::Objective objective(target, 1000);
    EXPECT_LT(objective.loss({exact}), 0.1);
    EXPECT_GT(objective.loss({faint, {middle, 30, 1, 0.4999}}), 1.5);
}

TEST(MetacubeFit, CubesBeatBallsOnABlockyPart) {
    const MeshSolid u = meshSolidOf(soundMesh(less({boxAt({3, 1, 2}), boxAt({1, 2, 2}, {0, 0, 1})}), 0.11));
    EXPECT_EQ(modelling::convexLeaves(modelling::Target(u, 0.0625, {})).size(), 2);
    const MetacubeFit cubes = fitMetacubes(u, {.voxelSize = 0.0625, .count = 5});
    const MetacubeFit balls = fitMetacubes(u, {.voxelSize = 0.0625, .count = 5, .balls = true});
    EXPECT_GT(cubes.iou, 0.95);
    EXPECT_GT(cubes.iou, balls.iou + 0.1);
    for (const Metacube& item : balls.metacubes->items()) EXPECT_EQ(item.cubeRadius, 0);
    EXPECT_GT(fitMetacubes(u, {.voxelSize = 0.0625, .count = 5, .refine = false}).iou, 0.8);
    EXPECT_THROW(fitMetacubes(u, {.voxelSize = 0.1}), InvalidArgument);
}

}  // namespace
}  // namespace vdbtools::test
