#include "vdbtools/plate/plate.h"

#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/plate/plate_steps.h"
#include "vdbtools/plate/strut_shapes.h"

namespace vdbtools::test {
namespace {

Vec3 placeWithin(double reach, std::mt19937& random) {
    std::uniform_real_distribution<double> along(-reach, reach);
    return {along(random), along(random), along(random)};
}

Strut someStrut(std::mt19937& random) {
    std::uniform_real_distribution<float> radius(0.2F, 1.2F);
    Strut strut{placeWithin(2, random), placeWithin(2, random), radius(random), radius(random)};
    // Some lie along an axis, or are a ball.
    for (int axis = 0; axis < 3; ++axis)
        strut.to[axis] = random() % 3 == 0 ? strut.from[axis] : strut.to[axis];
    return strut;
}

/// From the balls that it is the hull of.
double distanceToStrut(const Strut& strut, const Vec3& place) {
    double least = HUGE_VAL;
    for (int i = 0; i <= 200; ++i) {
        const double share = i / 200.0;
        least = std::min(least, (strut.from + share * (strut.to - strut.from) - place).norm() -
                                    std::lerp(double{strut.fromRadius}, double{strut.toRadius}, share));
    }
    return least;
}

TEST(StrutSections, HaveTheVoxelsWithinTheStrut) {
    std::mt19937 random(1);
    const Frame frame{Vec3::Constant(-2.6), {0.21, 0.33, 0.4}, {25, 16, 13}};
    for (int trial = 0; trial < 60; ++trial) {
        const Strut strut = someStrut(random);
        const detail::StrutSections sections(strut, frame);
        const auto has = [](vdbtools::Run run, int i) { return run.first <= i && i < run.last; };
        for (int i = 0; i < frame.size.prod(); ++i) {
            const Coord at(i % 25, i / 25 % 16, i / 400);
            const double distance = distanceToStrut(strut, frame.centre(at));
            if (std::abs(distance) < 1e-3) continue;
            ASSERT_EQ(has(sections.layers(), at.z()) && has(sections.rowsIn(at.z()), at.y()) &&
                          has(sections.runIn(at.y(), at.z()), at.x()),
                      distance < 0)
                << trial;
        }
    }
}

TEST(StrutMeshes, AreClosedAndLieOnTheirStruts) {
    std::mt19937 random(2);
    for (int trial = 0; trial < 30; ++trial) {
        const std::array strut{someStrut(random)};
        const Mesh mesh = detail::meshOfStruts(strut, 12);
        EXPECT_TRUE(heal(mesh).faults.sound());
        for (const Vec3& vertex : mesh.vertices) ASSERT_NEAR(distanceToStrut(strut[0], vertex), 0, 2e-3);
    }
}

TEST(GreyRuns, AgreeWithPixels) {
    std::mt19937 random(3);
    for (const int width : {1, 9, 64, 131}) {
        Layer layer(width, 17);
        for (int i = 0; i < 17 * width; ++i) {
            const std::array<std::uint8_t, 4> greys{0, kFull, static_cast<std::uint8_t>(random()),
                                                    layer.at(i % width - 1, i / width)};
            layer.row(i / width)[i % width] = greys[std::min<size_t>(random() % 8, 3)];
        }
        const GreyRuns runs = GreyRuns::of(layer);
        Layer turned(17, width);
        runs.transposed().expandInto(turned);
        EXPECT_TRUE(std::ranges::equal(turned.pixels(), layer.transposed().pixels()));
        EXPECT_EQ(runs.material(), layer.material());
        EXPECT_EQ(runs.lit().rowStarts, Runs::litIn(layer).rowStarts);
        const PrintInspector inspector({Vec3::Zero(), {1, 2, 3}, {width, 17, 1}});
        const double area = inspector.areaBetween(Layer(width, 17), layer, 0);
        EXPECT_NEAR(inspector.areaBetween(GreyRuns(), runs, 0), area, 1e-5 * area);
    }
}

TEST(PlacedBodies, KeepTheirVolumeAndAreaHoweverTheyAreTurned) {
    const Bounds box(Vec3(1, 2, 3), Vec3(10, 8, 7));
    const auto solid = std::make_shared<MeshSolid>(
        meshSolidOf(surfaceOf(levelSetOf(*boxField(box), Lattice::around(box, 0.1)))));
    std::mt19937 random(4);
    for (const BodyPtr& body : {fieldBody(boxField(box)), meshBody(solid), offsetBody(solid, 0),
                                gridBody(voxelise(*solid, Lattice::around(box, 0.1)))}) {
        const Eigen::Isometry3d map = Eigen::Translation3d(placeWithin(50, random)) *
                                      Eigen::AngleAxisd(2, placeWithin(1, random).normalized());
        const BodyPtr placed = detail::placedBody(body, map, {});
        const SliceReport report = slice({placed}, {{.pixelSize = {0.07, 0.09}, .layerHeight = 0.08}}, {});
        EXPECT_NEAR(report.volume, 216, 1);
        EXPECT_NEAR(report.area, 228, 10);
        EXPECT_LT((placed->bounds().center() - map * box.center()).norm(), 0.1);
    }
}

TEST(Arrangement, KeepsRectanglesApartAndOnThePlate) {
    std::mt19937 random(5);
    for (int trial = 0; trial < 20; ++trial) {
        std::vector<Eigen::Vector2d> sizes(1 + random() % 14);
        for (Eigen::Vector2d& size : sizes) size = placeWithin(10, random).head<2>().array() + 12;
        std::vector<Eigen::AlignedBox2d> boxes;
        for (const detail::PlateSpot& spot : detail::arrangeOnPlate(sizes, Vec3(120, 68, 1), 2)) {
            Eigen::Vector2d half = sizes[boxes.size()] / 2;
            if (spot.quarterTurn) half.reverseInPlace();
            const Eigen::AlignedBox2d box(spot.middle - half, spot.middle + half);
            EXPECT_LE((spot.middle.cwiseAbs() + half - Eigen::Vector2d(60, 34)).maxCoeff(), 1e-9);
            for (const Eigen::AlignedBox2d& other : boxes) EXPECT_GE(box.exteriorDistance(other), 2 - 1e-9);
            boxes.push_back(box);
        }
    }
}

TEST(Supports, HoldEveryBallOfACloud) {
    std::mt19937 random(6);
    for (int trial = 0; trial < 4; ++trial) {
        Points balls;
        for (int i = 0; i < 60; ++i) {
            balls.positions.push_back(placeWithin(4, random));
            balls.radii.push_back(std::uniform_real_distribution<float>(0.3F, 1.3F)(random));
        }
        const Printer printer{.pixelSize = {0.1, 0.1}, .layerHeight = trial % 2 == 0 ? 0.1 : 0.3};
        const Plate plate =
            preparePlate({{fieldBody(ballsField(balls))}}, printer, {.supports = SupportOptions()});
        const SliceReport report = slice(plate.printable.bodies, {printer}, {});
        EXPECT_EQ(report.islands.size(), 0);
        EXPECT_EQ(report.components, 1);
    }
}

TEST(Resins, AddUpToOneAndShowWhatTheyAbsorb) {
    std::mt19937 random(7);
    for (int trial = 0; trial < 100; ++trial) {
        const Vec3f colour = (placeWithin(0.7, random).array() + 0.5).cast<float>();
        const MaterialShares shares = resinsFor(colour);
        EXPECT_NEAR(shares.sum(), 1, 1e-6);
        EXPECT_GE(shares.minCoeff(), 0);
        int brightest = 0;
        colour.maxCoeff(&brightest);
        EXPECT_EQ(shares[brightest], 0);
    }
}

}  // namespace
}  // namespace vdbtools::test
