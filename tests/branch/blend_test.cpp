#include <random>

#include "tests/branch/junctions.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

Mesh meshOf(const Tubes& tubes, double voxelSize) {
    return surfaceOf(TubeSolid(tubes, {.voxelSize = voxelSize}).grid());
}

TEST(Blends, AreTheCanalSurfacesOfTheThesis) {
    constexpr double kVoxel = 0.1;
    for (const double degrees : {30, 45, 60, 90}) {
        for (const double ball : {1, 2}) {
            const Mesh mesh = meshOf(thesisJunction(degrees, ball, {-10, 28}, 28), kVoxel);
            ASSERT_TRUE(isWatertight(mesh));
            EXPECT_EQ(measure(mesh).components, 1);
            EXPECT_EQ(eulerNumber(mesh), -2) << degrees << " " << ball;
            const ExactJunction exact(degrees, ball);
            double worst = 0;
            for (size_t i = 0; i < mesh.vertices.size(); i += 3) {
                if (mesh.vertices[i].z() > -9 && mesh.vertices[i].norm() < 26)
                    worst = std::max(worst, std::abs(exact.wall(mesh.vertices[i])));
            }
            EXPECT_LT(worst, 0.1 * kVoxel) << degrees << " " << ball;
            RecordProperty(
                "voxels_at_" + std::to_string(std::lround(degrees)) + "_" + std::to_string(std::lround(ball)),
                std::to_string(worst / kVoxel));
        }
    }
}

/// Rods from the origin, with no library code.
struct Star {
    std::vector<Vec3> tips;
    std::vector<double> radii;

    double distance(const Vec3& point) const {
        double least = 1e9;
        for (size_t i = 0; i < tips.size(); ++i) {
            const double share = std::clamp(point.dot(tips[i]) / tips[i].squaredNorm(), 0.0, 1.0);
            least = std::min(least, (point - share * tips[i]).norm() - radii[i]);
        }
        return least;
    }
};

// The closing is what no free ball touches: none may cut into it, and one must lie against each point of it.
TEST(Blends, AreWhatNoBallReachesAtRandomJoints) {
    std::mt19937 random(3);
    std::normal_distribution<double> normal;
    std::uniform_real_distribution<double> even;
    const auto direction = [&] { return Vec3{normal(random), normal(random), normal(random)}.normalized(); };
    for (int trial = 0; trial < 24; ++trial) {
        Star star;
        Tubes tubes{.tubes = {}, .blend = 0.2 + 3 * even(random)};
        for (int i = 0; i < 2 + trial % 4; ++i) {
            star.tips.emplace_back(8 * direction());
            star.radii.push_back(trial % 3 == 0 ? 1 : 0.5 + even(random));
            tubes.tubes.push_back({{Vec3::Zero(), star.tips.back()}, {star.radii.back(), star.radii.back()}});
        }
        const TubeSolid solid(tubes, {.voxelSize = 0.1});
        ASSERT_EQ(solid.network().junctions.size(), 1);
        std::vector<Vec3> centres;
        while (centres.size() < 2000) {
            const Vec3 centre = (tubes.blend + 6 * even(random)) * direction();
            if (std::abs(star.distance(centre) - tubes.blend - 0.1) < 0.1) centres.push_back(centre);
        }
        std::vector<Vec3> rims;
        rims.reserve(centres.size());
        for (const Vec3& centre : centres)
            rims.emplace_back(centre + tubes.blend * (direction() / 2 - centre.normalized()).normalized());
        EXPECT_GT(std::ranges::min(solid.walls()->atAll(rims, 1)), -0.005) << trial;

        const Mesh mesh = surfaceOf(solid.grid());
        size_t unreached = 0;
        for (size_t i = 0; i < mesh.vertices.size(); i += 31) {
            const Vec3& point = mesh.vertices[i];
            const Eigen::ArrayXf values = solid.walls()->at(std::array<Vec3, 4>{
                point, point + Vec3(1e-3, 0, 0), point + Vec3(0, 1e-3, 0), point + Vec3(0, 0, 1e-3)});
            const Vec3 outward = (values.tail<3>() - values[0]).matrix().cast<double>().normalized();
            unreached +=
                int{star.distance(point + (tubes.blend - values[0]) * outward) < 0.97 * tubes.blend - 0.01};
        }
        // A ridge has no normal.
        EXPECT_LE(unreached, 3) << trial;
    }
}

TEST(Blends, GrowNoWebToATubeThatOnlyPasses) {
    Tubes tubes = thesisJunction(90, 2, {-10, 10}, 20);
    tubes.tubes.push_back({{{-10, 5, 3}, {10, 5, 3}}, {1, 1}});
    // This one leaves the branch, and comes back beside it.
    tubes.tubes.push_back({{{0, 19, 0}, {0, 19, -12}, {0, 12, -12}, {0, 12, -3}}, {0.5, 0.5, 0.5, 0.5}});
    tubes.tubes[1].path[1].y() = 30;
    const TubeSolid solid(tubes);
    EXPECT_EQ(solid.network().junctions.size(), 2);
    EXPECT_GT(solid.walls()
                  ->at(std::array<Vec3, 3>{Vec3(0, 5, 4.2), Vec3(0, 12, -2.3), Vec3(0, 12, -1.6)})
                  .minCoeff(),
              0.09);
}

TEST(Tubes, StayOpenAtTheEndsOfAJitteryPath) {
    std::mt19937 random(1);
    std::normal_distribution<double> jitter(0, 0.06);
    for (int trial = 0; trial < 8; ++trial) {
        Tube tube{{}, {}, 0.4};
        for (int i = 0; i <= 50; ++i) {
            tube.path.emplace_back(Vec3{jitter(random), jitter(random), 0.1 * i + jitter(random)});
            tube.radii.push_back(1.3);
        }
        const Mesh mesh = meshOf({{tube}}, 0.08);
        EXPECT_EQ(eulerNumber(mesh), 0) << trial;
        EXPECT_NEAR(measure(mesh).bounds.sizes().z(), 5, 0.6) << trial;
    }
}

TEST(Tubes, HaveTheVolumesOfTheirShapes) {
    const Vec3 far(500000, 4000000, 100);
    const auto volumeOf = [](const Tube& tube) { return measure(meshOf({{tube}}, 0.05)).volume; };
    EXPECT_NEAR(volumeOf({{far, far + Vec3(3, 0, 4)}, {1, 1}}) / (5 * kPi + ballVolume(1)), 1, 0.002);
    // Short segments at a mouth must not close it.
    const Tube hollow{{{0, 0, 0}, {0, 0, 0.1}, {0, 0, 0.1}, {0, 0, 0.3}, {0, 0, 5}}, {1, 1, 1, 1, 1}, 0.4};
    EXPECT_NEAR(volumeOf(hollow) / (5 * kPi * 0.64), 1, 0.002);
    EXPECT_EQ(eulerNumber(meshOf({{hollow}}, 0.05)), 0);
}

TEST(Tubes, OpenIntoTheLumenWhereverInTheWallTheyEnd) {
    for (const double start : {0.0, 2.0, 3.2, 3.45}) {
        Tubes tubes = thesisJunction(90, 0.5, {-6, 6}, 9);
        tubes.tubes[1].path[0].y() = start;
        EXPECT_NEAR(measure(meshOf(tubes, 0.1)).volume,
                    measure(meshOf(thesisJunction(90, 0.5, {-6, 6}, 9), 0.1)).volume, 0.01)
            << start;
    }
}

TEST(Tubes, ThatStopShortOfAWallLeaveItWhole) {
    Tubes tubes = thesisJunction(90, 1, {-6, 6}, 9);
    tubes.tubes[1].path[0].y() = 3.75;
    const Mesh mesh = meshOf(tubes, 0.1);
    EXPECT_EQ(measure(mesh).components, 2);
    EXPECT_EQ(eulerNumber(mesh), 0);
}

TEST(Tubes, StayOpenWhereAnEndIsNearAJunction) {
    const auto pipe = [](const Vec3& from, const Vec3& to, double radius) {
        return Tube{{from, to}, {radius, radius}, 0.4};
    };
    const Vec3 fork = Vec3::Zero();
    const std::vector<std::vector<Tube>> trees{
        {pipe({0, 0, -1.6}, fork, 1.9), pipe(fork, {4, 0, 6}, 1.9), pipe(fork, {-4, 0, 6}, 1.9)},
        {pipe({0, 0, -6}, {0, 0, 1.2}, 2), pipe(fork, {6, 0, 0}, 1.25)},
        {pipe({0, 0, -6}, fork, 1.4), pipe(fork, {0.68, 0, 9}, 1.4), pipe(fork, {-0.68, 0, 9}, 1.4)}};
    for (size_t i = 0; i < trees.size(); ++i) {
        const TubeSolid solid({trees[i], 0.5}, {.voxelSize = 0.1});
        EXPECT_EQ(solid.network().mouths.size(), 3) << i;
        for (const Mouth& mouth : solid.network().mouths) {
            for (double along = -0.5; along < 3; along += 0.1)
                EXPECT_GT(solid.walls()->at(std::array<Vec3, 1>{mouth.centre + along * mouth.outward})[0],
                          0.1)
                    << i;
        }
        // The last two lumens overlap, and are one opening.
        EXPECT_EQ(eulerNumber(surfaceOf(solid.grid())), i == 2 ? 0 : -2) << i;
    }
}

TEST(Tubes, ThatFaceEachOtherAcrossAGapStayApart) {
    const Tubes tubes{{{{{0, 0, 0}, {0, 0, 5}}, {2, 2}, 0.4}, {{{0, 0, 6.5}, {0, 0, 12}}, {2, 2}, 0.4}}, 1};
    const Measures measures = measure(meshOf(tubes, 0.05));
    EXPECT_EQ(measures.components, 2);
    EXPECT_NEAR(measures.volume / (10.5 * kPi * (4 - 1.6 * 1.6)), 1, 0.003);
    EXPECT_THAT(TubeNetwork(tubes).crossings(), ::testing::IsEmpty());
}

TEST(Tubes, SmoothingKeepsABranchOnItsTrunk) {
    const Tubes tubes{{{{{-8, 0, -8}, {-4, 0, -2}, {0, 0, 0}, {-8, 0, 8}}, {1, 1, 1, 1}, 0.3},
                       {{{0, 0, 0}, {8, 0, 0}}, {0.8, 0.8}, 0.3}}};
    const Tubes smooth = smoothed(tubes, 3);
    EXPECT_LT(smooth.tubes[0].length(), tubes.tubes[0].length() - 0.2);
    EXPECT_EQ(eulerNumber(meshOf(smooth, 0.1)), -2);
}

TEST(Tubes, ReportLumensThatCrossButNotThoseThatJoin) {
    Tubes tubes = thesisJunction(30, 1, {-10, 20}, 20);
    EXPECT_THAT(TubeNetwork(tubes).crossings(), ::testing::IsEmpty());
    tubes.tubes.push_back({{{-9, 0, -5}, {0, 0, -5}, {1, 0, -5}, {9, 0, -5}}, {1, 1, 1, 1}, 0.2});
    const std::vector<LumenCrossing> found = TubeNetwork(tubes).crossings();
    ASSERT_EQ(found.size(), 1);
    EXPECT_THAT(found[0].tubes, ::testing::ElementsAre(0, 2));
    EXPECT_LT((found[0].position - Vec3(0, 0, -5)).norm(), 0.01);
}

TEST(Tubes, CloseIntoARing) {
    Tube ring{{}, std::vector(13, 1.0), 0.4};
    for (int i = 0; i <= 12; ++i)
        ring.path.emplace_back(4 * std::cos(kPi * i / 6), 4 * std::sin(kPi * i / 6), 0);
    const Measures measures = measure(meshOf({{ring}, 0.5}, 0.1));
    EXPECT_EQ(measures.components, 1);
    EXPECT_EQ(measures.voids, 1);
}

TEST(Tubes, SmoothingShortensAZigzagAndKeepsItsEnds) {
    Tube zigzag;
    for (int i = 0; i <= 40; ++i) zigzag.path.emplace_back(i / 2.0, i % 2 * 0.4, 0);
    zigzag.radii.assign(41, 1);
    const Tube smooth = smoothed({{zigzag}}).tubes[0];
    EXPECT_EQ(smooth.path.front(), zigzag.path.front());
    EXPECT_LT((smooth.path.back() - zigzag.path.back()).norm(), 1e-12);
    EXPECT_NEAR(smooth.length(), 20, 0.1);
}

TEST(SphereTrees, FindThePairsThatBruteForceDoes) {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> even;
    std::array<std::vector<Sphere>, 2> sets;
    for (int i = 0; i < 501; ++i)
        sets[i % 3 / 2].push_back({Vec3{even(random), even(random), even(random)}, even(random) / 10});
    std::vector<std::pair<size_t, size_t>> truth;
    std::vector<std::pair<size_t, size_t>> found;
    for (size_t a = 0; a < sets[0].size(); ++a) {
        for (size_t b = 0; b < sets[1].size(); ++b) {
            if ((sets[0][a].centre - sets[1][b].centre).norm() <= sets[0][a].radius + sets[1][b].radius)
                truth.emplace_back(a, b);
        }
    }
    SphereTree(sets[0]).forPairs(SphereTree(sets[1]), 0,
                                 [&](size_t a, size_t b) { found.emplace_back(a, b); });
    std::ranges::sort(found);
    EXPECT_EQ(found, truth);
}

}  // namespace
}  // namespace vdbtools::test
