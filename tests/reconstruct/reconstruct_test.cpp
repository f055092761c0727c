#include "vdbtools/reconstruct/reconstruct.h"

#include <random>

#include "tests/support/support.h"
#include "vdbtools/core/simd.h"

namespace vdbtools::test {
namespace {

class Reconstruct : public FileTest {
protected:
    Vec3 gaussian() {
        std::normal_distribution<double> normal;
        return {normal(random), normal(random), normal(random)};
    }

    Vec3 uniform(const Vec3& half) {
        std::uniform_real_distribution<double> unit(-1, 1);
        return Vec3{unit(random), unit(random), unit(random)}.cwiseProduct(half);
    }

    void add(const Vec3& position, const Vec3& normal) {
        points.positions.push_back(position);
        points.normals.emplace_back(normal.cast<float>());
    }

    void addBall(int count, double radius = 1, const Vec3& centre = Vec3::Zero()) {
        for (int i = 0; i < count; ++i) {
            const Vec3 normal = gaussian().normalized();
            add(centre + radius * normal, normal);
        }
    }

    /// Of torus(1, 0.35).
    void addTorus(int count) {
        for (int i = 0; i < count; ++i) {
            const Vec3 angles = uniform(Vec3::Constant(kPi));
            const Vec3 spoke(std::cos(angles[0]), std::sin(angles[0]), 0);
            const Vec3 normal = std::cos(angles[1]) * spoke + std::sin(angles[1]) * Vec3::UnitZ();
            add(spoke + 0.35 * normal, normal);
        }
    }

    void addBox(int count, const Vec3& half) {
        std::discrete_distribution<int> side({1 / half.x(), 1 / half.y(), 1 / half.z()});
        for (int i = 0; i < count; ++i) {
            Vec3 position = uniform(half);
            const int axis = side(random);
            const double sign = std::copysign(1, position[axis]);
            position[axis] = sign * half[axis];
            add(turn * position, turn * (sign * Vec3::Unit(axis)));
        }
    }

    Distance turnedBox(const Vec3& half) const {
        return [this, half](const Vec3& p) { return cuboid(half)(turn.inverse() * p); };
    }

    /// Checks that the result is watertight, with the given Euler number and volume.
    Reconstruction solid(int euler, double volume, double share,
                         const ReconstructOptions& options = {.resolution = 64}) {
        Reconstruction result = reconstruct(points, options, context);
        EXPECT_TRUE(isWatertight(result.mesh));
        EXPECT_EQ(eulerNumber(result.mesh), euler);
        EXPECT_NEAR(signedVolume(result.mesh) / volume, 1, share);
        return result;
    }

    std::string whyEmpty(const ReconstructOptions& options = {}) const {
        try {
            reconstruct(points, options);
        } catch (const EmptyResult& error) {
            return error.what();
        }
        return "it made a solid";
    }

    static constexpr double kTorusVolume = 2 * kPi * kPi * 0.35 * 0.35;
    std::mt19937 random{1};
    Points points;
    Eigen::AngleAxisd turn{0.6, Vec3(1, 2, 3).normalized()};
};

TEST_F(Reconstruct, EachBasisMeetsATorusAndIsCounted) {
    addTorus(20000);
    for (const Basis basis : {Basis::Adaptive, Basis::Quadratic, Basis::Cubic, Basis::Rbf}) {
        const Reconstruction result = solid(0, kTorusVolume, 0.01, {.voxelSize = 0.03, .basis = basis});
        EXPECT_LT(vertexErrors(result.mesh, torus(1, 0.35)).first, 0.02 * 0.03);
        if (basis == Basis::Adaptive) continue;
        EXPECT_EQ(result.report.quadraticDomains > 0, basis == Basis::Quadratic);
        EXPECT_EQ(result.report.cubicDomains > 0, basis == Basis::Cubic);
        EXPECT_EQ(result.report.rbfDomains > 0, basis == Basis::Rbf);
    }
    EXPECT_TRUE(warnings.empty());
}

TEST_F(Reconstruct, ATighterToleranceTakesRicherFunctionsAndErrsLess) {
    addTorus(20000);
    const Reconstruction loose = solid(0, kTorusVolume, 0.03, {.voxelSize = 0.015, .tolerance = 0.01});
    const Reconstruction tight = solid(0, kTorusVolume, 0.003, {.voxelSize = 0.015, .tolerance = 2e-5});
    EXPECT_LT(vertexErrors(loose.mesh, torus(1, 0.35)).second, 0.01);
    EXPECT_LT(vertexErrors(tight.mesh, torus(1, 0.35)).first,
              vertexErrors(loose.mesh, torus(1, 0.35)).first / 4);
    EXPECT_GT(tight.report.rbfDomains, loose.report.rbfDomains);
}

TEST_F(Reconstruct, TheResolutionCountsAlongTheLongestSideWithoutOutliers) {
    addBall(10000);
    add({9, 0, 0}, Vec3::UnitX());
    add({0, 1e30, 0}, Vec3::UnitX());
    const Reconstruction result = solid(2, ballVolume(1), 0.005, {.resolution = 50});
    EXPECT_NEAR(result.grid.voxelSize(), 0.04, 1e-4);
    EXPECT_EQ(result.report.outliers, 2);
}

TEST_F(Reconstruct, DensePointsAreMergedWithoutShrinkingTheShape) {
    addBall(600000);
    EXPECT_LT(vertexErrors(solid(2, ballVolume(1), 0.002).mesh, ball(1)).first, 0.02 * 2 / 64);
}

TEST_F(Reconstruct, NoiseIsMeasuredAndAveragedAway) {
    for (const double noise : {0.003, 0.02}) {
        points = {};
        addBall(60000);
        for (Vec3& position : points.positions) position += noise * gaussian();
        for (int bare = 0; bare < 2; ++bare, points.normals.clear()) {
            const Reconstruction result = solid(2, ballVolume(1), 0.01, {});
            EXPECT_NEAR(result.report.noise / noise, 1, 0.3);
            EXPECT_LT(vertexErrors(result.mesh, ball(1)).first, 0.25 * noise);
        }
    }
}

TEST_F(Reconstruct, ANoisyCloseUpDoesNotSmoothTheRestAway) {
    addTorus(2500);
    std::uniform_real_distribution<double> angle(-0.2, 0.2);
    for (int i = 0; i < 60000; ++i) {
        const Vec3 spoke = Eigen::AngleAxisd(angle(random) / 2, Vec3::UnitZ()) * Vec3::UnitX();
        const double up = 2 * angle(random);
        points.positions.emplace_back(spoke * (1 + 0.35 * std::cos(up)) + Vec3(0, 0, 0.35 * std::sin(up)));
    }
    points.normals.clear();
    for (Vec3& position : points.positions) position += 0.0015 * gaussian();
    EXPECT_LT(vertexErrors(solid(0, kTorusVolume, 0.01).mesh, torus(1, 0.35)).second, 0.02);
}

TEST_F(Reconstruct, DenseHeavyNoiseAndAHazeOfStrays) {
    addBall(200000);
    points.normals.clear();
    for (Vec3& position : points.positions) position += 0.04 * gaussian();
    for (int i = 0; i < 10000; ++i) points.positions.push_back(uniform(Vec3::Constant(1.5)));
    EXPECT_LT(vertexErrors(solid(2, ballVolume(1), 0.02).mesh, ball(1)).first, 0.01);
}

TEST_F(Reconstruct, ScatteredPointsAreIgnored) {
    addTorus(30000);
    for (int i = 0; i < 300; ++i) add(uniform({1.35, 1.35, 0.35}), gaussian());
    for (int bare = 0; bare < 2; ++bare, points.normals.clear()) {
        const Reconstruction result = solid(0, kTorusVolume, 0.01, {});
        EXPECT_NEAR(result.report.outliers, 295, 15);
        EXPECT_LT(vertexErrors(result.mesh, torus(1, 0.35)).second, 0.01);
    }
}

TEST_F(Reconstruct, ASparseHalfIsNoOutlier) {
    addBall(100000);
    std::erase_if(points.positions, [&](const Vec3& p) { return p.z() < 0 && random() % 50 != 0; });
    points.normals.clear();
    EXPECT_LT(vertexErrors(solid(2, ballVolume(1), 0.005).mesh, ball(1)).second, 0.01);
}

TEST_F(Reconstruct, ScanLinesFarApart) {
    for (int line = 0; line < 40; ++line) {
        const double polar = kPi * (line + 0.5) / 40;
        for (int i = 0; i < 1500; ++i)
            points.positions.emplace_back(Eigen::AngleAxisd(i * kPi / 750, Vec3::UnitZ()) *
                                          Vec3(std::sin(polar), 0, std::cos(polar)));
    }
    solid(2, ballVolume(1), 0.005);
}

TEST_F(Reconstruct, ContoursThatPartTowardThePoles) {
    for (const double step : {0.002, 0.007}) {
        for (const double noise : {0.0, 0.2 * step, 0.8 * step}) {
            points = {};
            for (int level = 0; level < 60; ++level) {
                const double z = (level - 29.5) / 30;
                const double radius = std::sqrt(1 - z * z);
                for (int i = 0; i * step < 2 * kPi * radius; ++i) {
                    const Vec3 exact =
                        Eigen::AngleAxisd(i * step / radius, Vec3::UnitZ()) * Vec3(radius, 0, z);
                    points.positions.emplace_back(turn * exact + noise * gaussian());
                }
            }
            EXPECT_LT(vertexErrors(solid(2, ballVolume(1), 0.005).mesh, ball(1)).second, 0.02)
                << step << ' ' << noise;
        }
    }
}

TEST_F(Reconstruct, ContoursWithCorners) {
    const Vec3 half(1, 0.6, 0.5);
    addBox(2000000, half);
    points.normals.clear();
    std::erase_if(points.positions,
                  [](const Vec3& p) { return std::abs(std::remainder(p.z(), 0.05)) > 2e-4; });
    const Reconstruction result = solid(2, 8 * half.prod(), 0.01);
    EXPECT_LT(vertexErrors(result.mesh, turnedBox(half)).first, 0.003);
}

TEST_F(Reconstruct, AnObjectStandsOnItsTableAndGroundLiesBelow) {
    const auto valueAt = [](const Grid& grid, const Vec3& point) {
        return grid.value((grid.indexToWorld().inverse() * point).array().round().cast<int>());
    };
    // A dome that rises from the table, and a ball whose underside the scanner did not see.
    for (const auto& [height, seenFrom] : {std::pair{0.0, 0.0}, std::pair{1.0, 0.5}}) {
        for (const double tilt : {1.0, 2.5, 4.0}) {
            points = {};
            addBall(8000, 1, {0, 0, height});
            points.normals.clear();
            std::erase_if(points.positions, [low = seenFrom](const Vec3& p) { return p.z() < low; });
            for (Vec3& p : points.positions) p.z() *= 2 - height;
            for (int i = 0; i < 15000; ++i) {
                if (const Vec3 p = uniform({3, 3, 0}); p.norm() > 1) points.positions.push_back(p);
            }
            const Eigen::AngleAxisd tilted(tilt, Vec3::UnitX());
            for (Vec3& p : points.positions) p = tilted * p;
            const Grid table = reconstruct(points, {.resolution = 48}).grid;
            EXPECT_LT(valueAt(table, tilted * Vec3(0, 0, 1.3)), 0) << height << ' ' << tilt;
            EXPECT_GT(valueAt(table, tilted * Vec3(2, 0, 0.5)), 0) << height << ' ' << tilt;
        }
    }

    for (const double relief : {-0.1, 0.1}) {
        points = {};
        for (int i = 0; i < 10000; ++i) {
            const Vec3 p = uniform({3, 3, 0});
            points.positions.emplace_back(p.x(), p.y(), relief * std::cos(2 * p.x()) * std::cos(2 * p.y()));
        }
        const Grid ground = reconstruct(points, {.resolution = 64}).grid;
        EXPECT_LT(valueAt(ground, {0, 0, -0.5}), 0);
        EXPECT_GT(valueAt(ground, {0, 0, 0.5}), 0);
    }
}

TEST_F(Reconstruct, SeparateFlatSidesMakeABox) {
    const Vec3 half(1, 0.8, 0.6);
    addBox(40000, half);
    points.normals.clear();
    std::erase_if(points.positions, [&](const Vec3& p) {
        return ((half - (turn.inverse() * p).cwiseAbs()).array() < 0.08).count() > 1;
    });
    solid(2, 8 * half.prod(), 0.03);
}

TEST_F(Reconstruct, AHoleClosesBetweenFlatAndRound) {
    addBall(30000);
    std::erase_if(points.positions, [](const Vec3& p) { return p.z() > 0.8; });
    points.normals.clear();
    const Reconstruction result = solid(2, ballVolume(1), 0.03);
    EXPECT_THAT(result.measures.bounds.max().z(), ::testing::AllOf(::testing::Gt(0.82), ::testing::Lt(1)));
    EXPECT_NEAR(result.report.filledShare, 0.09, 0.03);
}

TEST_F(Reconstruct, BareBoxesAndThinPlatesHaveOneOutwardSkin) {
    for (const Vec3& half : {Vec3(1, 0.8, 0.6), Vec3(1, 0.6, 0.02)}) {
        points = {};
        addBox(30000, half);
        points.normals.clear();
        EXPECT_LT(vertexErrors(solid(2, 8 * half.prod(), 0.01, {}).mesh, turnedBox(half)).first, 2e-4);
    }
}

TEST_F(Reconstruct, BareObjectsAndCavitiesEachGetTheirSide) {
    addBall(12000, 10);
    addBall(20000, 8);
    addBall(2000, 3);
    addBall(3000, 4, {16, 0, 0});
    points.normals.clear();
    const Reconstruction result = solid(8, 2044.1 + ballVolume(3) + ballVolume(4), 0.003, {.voxelSize = 0.3});
    EXPECT_EQ(result.measures.components, 3);
    EXPECT_EQ(result.measures.voids, 1);
}

TEST_F(Reconstruct, OverlappingPartsGiveTheirUnion) {
    addBall(20000);
    addBall(20000, 1, {1, 0, 0});
    solid(2, 2 * ballVolume(1) - 5 * kPi / 12, 0.01);
}

TEST_F(Reconstruct, BareObjectsThatTouchBothFaceOutward) {
    for (int trial = 0; trial < 4; ++trial) {
        points = {};
        addBall(12000);
        addBall(12000, 1, {2, 0, 0});
        points.normals.clear();
        const Mesh mesh = reconstruct(points, {.resolution = 64}).mesh;
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_NEAR(signedVolume(mesh) / ballVolume(1), 2, 0.02);
    }
}

TEST_F(Reconstruct, RoundedCoordinatesCountAsNoise) {
    for (const double step : {0.01, 0.03, 0.06}) {
        points = {};
        addBall(30000);
        for (Vec3& position : points.positions) position = (position / step).array().round() * step;
        for (int bare = 0; bare < 2; ++bare, points.normals.clear()) {
            EXPECT_LT(vertexErrors(solid(2, ballVolume(1), 0.02).mesh, ball(1)).first, 0.15 * step);
        }
    }
}

TEST_F(Reconstruct, BadNormalsAreMended) {
    addBall(10000);
    const std::vector<Vec3f> sound = points.normals;
    const auto expectMended = [&](const char* warning, const std::function<Vec3f(const Vec3f&)>& spoil) {
        std::ranges::transform(sound, points.normals.begin(), spoil);
        warnings.clear();
        solid(2, ballVolume(1), 0.003);
        EXPECT_THAT(warnings, Contains(HasSubstr(warning)));
    };
    expectMended("inward", [](const Vec3f& n) { return -n; });
    expectMended("both sides", [](const Vec3f& n) { return std::copysign(1.0F, n.x()) * n; });
    expectMended("do not fit", [&](const Vec3f&) -> Vec3f { return gaussian().cast<float>(); });
    expectMended("zero or NaN", [&](const Vec3f& n) { return n * (random() % 10 == 0 ? 0.0F : 3.0F); });
}

TEST_F(Reconstruct, InvalidAndRepeatedPointsAreCounted) {
    addBall(5000);
    for (int i = 0; i < 20; ++i) add(Vec3(points.positions[i]), Vec3(points.positions[i]));
    add({std::nan(""), 0, 0}, Vec3::UnitX());
    solid(2, ballVolume(1), 0.003);
    EXPECT_THAT(warnings, ::testing::ElementsAre(HasSubstr("1 point with NaN"), HasSubstr("20 duplicate")));
}

TEST_F(Reconstruct, PlaceAndScaleDoNotMatter) {
    for (const auto& [radius, centre] :
         {std::pair{1.0, Vec3(5e5, 4e6, 100)}, {1e-5, Vec3::Zero()}, {1e5, Vec3::Zero()}}) {
        points = {};
        addBall(5000, radius, centre);
        EXPECT_LT(vertexErrors(solid(2, ballVolume(radius), 0.003).mesh, ball(radius, centre)).second,
                  2e-3 * radius);
    }
}

TEST_F(Reconstruct, AMeshOfFewLargeFacesIsSampled) {
    const Mesh insideOut{{{0, 0, 0}, {2, 0, 0}, {0, 3, 0}, {0, 0, 1}},
                         {{0, 1, 2}, {0, 3, 1}, {0, 2, 3}, {1, 3, 2}}};
    const Reconstruction result = reconstruct(insideOut, {.resolution = 100});
    EXPECT_TRUE(isWatertight(result.mesh));
    EXPECT_NEAR(signedVolume(result.mesh), 1, 0.01);
}

TEST_F(Reconstruct, SaysWhyThereIsNoSolid) {
    addBall(3);
    EXPECT_THAT(whyEmpty(), HasSubstr("too few"));
    for (const auto& [half, why] : {std::pair{Vec3(1, 0, 0), "one line"},
                                    {Vec3(1, 1, 0), "one plane"},
                                    {Vec3(1, 1, 1), "fill a volume"},
                                    {Vec3(0, 0, 0), "one position"}}) {
        points = {};
        for (int i = 0; i < 5000; ++i) points.positions.push_back(turn * uniform(half));
        EXPECT_THAT(whyEmpty(), HasSubstr(why));
    }
}

TEST_F(Reconstruct, VoxelsOfTheWrongSizeGetAdvice) {
    addBox(30000, {1, 1, 0.02});
    EXPECT_THAT(whyEmpty({.voxelSize = 5}), HasSubstr("try a voxel size"));
    reconstruct(points, {.voxelSize = 0.08}, context);
    EXPECT_THAT(warnings, Contains(HasSubstr("try a voxel size")));
    EXPECT_THAT([&] { reconstruct(points, {.voxelSize = 1e-5}); }, ThrowsMessage<TooLarge>(HasSubstr("TiB")));
    EXPECT_THROW(reconstruct(points, {.voxelSize = -1}), InvalidArgument);
}

TEST_F(Reconstruct, AThinPartBesideAThickOneIsWarnedOf) {
    addBox(20000, {1, 0.8, 0.6});
    reconstruct(points, {.voxelSize = 0.08}, context);
    EXPECT_TRUE(warnings.empty());
    for (Vec3& position : points.positions) position.x() += 3;
    addBox(10000, {1, 0.6, 0.02});
    reconstruct(points, {.voxelSize = 0.08}, context);
    EXPECT_THAT(warnings, Contains(HasSubstr("parts thinner than a voxel")));
}

TEST_F(Reconstruct, EverySimdTargetAgreesWithScalar) {
    addBox(10000, {1, 0.8, 0.6});
    addBall(3000, 0.5, {2, 0, 0});
    setSimdTarget("scalar");
    const Grid scalar = reconstruct(points, {.voxelSize = 0.05}).grid;
    for (const std::string& target : simdTargets()) {
        setSimdTarget(target);
        const Mesh mesh = reconstruct(points, {.voxelSize = 0.05}).mesh;
        EXPECT_LT(vertexErrors(mesh, [&](const Vec3& p) { return scalar.sample(p); }).first, 1e-3 * 0.05)
            << target;
    }
    setSimdTarget("auto");
}

}  // namespace
}  // namespace vdbtools::test
