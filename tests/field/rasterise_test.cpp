#include "vdbtools/field/rasterise.h"

#include <random>

#include "tests/support/support.h"

namespace vdbtools::test {
namespace {

double warp(double distance) {
    return 40 * distance + 30 * distance * distance * distance;
}

/// The greatest difference, in voxels, from the distance clamped to the band.
double bandError(const Grid& grid, const Distance& distance, int half) {
    double greatest = 0;
    for (int x = -half; x <= half; ++x) {
        for (int y = -half; y <= half; ++y) {
            for (int z = -half; z <= half; ++z) {
                const double truth = std::clamp<double>(distance(grid.indexToWorld() * Vec3(x, y, z)),
                                                        -grid.background(), grid.background());
                greatest = std::max(greatest, std::abs(grid.value({x, y, z}) - truth));
            }
        }
    }
    return greatest / grid.voxelSize();
}

TEST(Rasterise, EveryVoxelHoldsTheClampedDistance) {
    const Grid grid = gridOf(ball(1, {0.01, 0.02, 0.03}), 1.1, 0.03);
    EXPECT_FLOAT_EQ(grid.background(), 0.09);
    EXPECT_LT(bandError(grid, ball(1, {0.01, 0.02, 0.03}), 45), 1e-4);
    EXPECT_FALSE(grid.insideTiles().empty());
}

TEST(Rasterise, OtherFieldsAreRedistanced) {
    for (const double halfWidth : {3.0, 5.0}) {
        const FormulaField field(torus(1, 0.45), cubeAround(1.5), warp);
        EXPECT_LT(
            bandError(rasterise(field, {.voxelSize = 0.04, .halfWidth = halfWidth}), torus(1, 0.45), 45),
            0.1);
    }
}

TEST(Rasterise, TheBandRoundSharpCornersIsWithinAVoxel) {
    const Distance turned = [](const Vec3& p) {
        return cuboid({1, 0.7, 0.5})(Eigen::AngleAxisd(0.7, Vec3(1, 2, 3).normalized()) * p);
    };
    EXPECT_LT(
        bandError(rasterise(FormulaField(turned, cubeAround(1.5), warp), {.voxelSize = 0.05}), turned, 35),
        1);
}

TEST(Rasterise, CostFollowsAreaAndIsEstimated) {
    const FormulaField coarse(ball(1), cubeAround(1));
    const FormulaField fine(ball(1), cubeAround(1));
    rasterise(coarse, {.voxelSize = 0.02});
    rasterise(fine, {.voxelSize = 0.005});
    EXPECT_NEAR(static_cast<double>(fine.evaluations()) / static_cast<double>(coarse.evaluations()), 16, 2);
    const double leaves = static_cast<double>(fine.evaluations()) / kLeafVoxels;
    EXPECT_NEAR(estimateRasterise(fine, {.voxelSize = 0.005}).leaves / leaves, 1, 0.2);
}

TEST(Rasterise, ARegionChangesNoValue) {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> place(-1, 1);
    for (const bool exact : {true, false}) {
        const FormulaField field(torus(1, 0.6), cubeAround(1.6), exact ? nullptr : warp);
        const Grid whole = rasterise(field, {.voxelSize = 0.04});
        for (int trial = 0; trial < 6; ++trial) {
            const Bounds region = cubeAround(0.4, {place(random), place(random), place(random) / 2});
            const Grid part = rasterise(field, {.voxelSize = 0.04, .region = region});
            const CoordBox made = Lattice{Vec3::Zero(), 0.04}.leavesTouching(region);
            for (const Coord& origin : part.leafOrigins()) ASSERT_TRUE(made.contains(origin));
            forLeafVoxels(whole, [&](const Coord& voxel) {
                ASSERT_EQ(part.value(voxel), made.contains(voxel) ? whole.value(voxel) : whole.background());
            });
            for (const CoordBox& tile : whole.insideTiles())
                ASSERT_EQ(isInside(part.value(tile.min())), made.contains(tile.min()));
        }
    }
}

TEST(Rasterise, TooFineAGridIsRefusedBeforeAnyWork) {
    const FormulaField field(ball(1), cubeAround(1));
    EXPECT_THAT([&] { rasterise(field, {.voxelSize = 1e-5}); }, ThrowsMessage<TooLarge>(HasSubstr("TiB")));
    EXPECT_THROW(rasterise(field, {.voxelSize = 1e-30}), TooLarge);
    EXPECT_THROW(rasterise(field, {.voxelSize = 0}), InvalidArgument);
    EXPECT_THROW(rasterise(field, {.voxelSize = 1, .halfWidth = 9}), InvalidArgument);
    EXPECT_EQ(field.evaluations(), 0);
}

TEST(Rasterise, ReportsProgressAndStopsWhenCancelled) {
    const FormulaField field(ball(1), cubeAround(1));
    std::atomic<bool> cancel = false;
    double last = 0;
    Context context;
    context.cancel = &cancel;
    context.onProgress = [&](std::string_view, double fraction) {
        EXPECT_GE(fraction, std::exchange(last, fraction));
        cancel = fraction > 0.1;
    };
    EXPECT_THROW(rasterise(field, {.voxelSize = 0.01}, context), Cancelled);
    EXPECT_LT(last, 0.3);
}

TEST(Rasterise, WorksFarFromTheOriginAndAtTinySizes) {
    for (const auto& [radius, centre] :
         {std::pair{0.02, Vec3(5e5, 4e6, 100)}, std::pair{1e-7, Vec3(0, 0, 0)}}) {
        const Grid grid = rasterise(FormulaField(ball(radius, centre), cubeAround(radius, centre)),
                                    {.voxelSize = radius / 20});
        EXPECT_NEAR(grid.sample(centre + Vec3(0.6, 0, 0.8) * radius * 1.05) / radius, 0.05, 1e-3);
    }
}

}  // namespace
}  // namespace vdbtools::test
