// Grids of the types that OpenVDB's Python module lacks. tests/cli/test_volumes.py has the others.

#include "vdbtools/volume.h"

#include <random>

#include "tests/support/support.h"
#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/formats.h"

namespace vdbtools::test {
namespace {

template <class GridType>
auto typedIn(const GridSet& grids, const std::string& name) {
    return openvdb::gridConstPtrCast<GridType>(grids.only(name).storage().grids[0]);
}

/// Two boxes that touch, one of them of tiles.
template <class GridType>
typename GridType::Ptr twoBoxes(const std::string& name, typename GridType::ValueType background,
                                typename GridType::ValueType left, typename GridType::ValueType right) {
    auto grid = newGrid<GridType>();
    grid->setName(name);
    grid->tree().root().setBackground(background, false);
    grid->tree().root().fill({openvdb::Coord(-32, -16, -16), openvdb::Coord(-1, 15, 15)}, left, true);
    grid->tree().root().fill({openvdb::Coord(0, -6, -6), openvdb::Coord(11, 5, 5)}, right, true);
    grid->insertMeta("shot", openvdb::Int32Metadata(42));
    return grid;
}

GridSet gridsOfEachType() {
    using openvdb::Vec3d;
    using openvdb::Vec3i;
    return setOf({twoBoxes<openvdb::DoubleGrid>("exact", 293.15, 300.000000001, 1000),
                  twoBoxes<openvdb::Int32Grid>("labels", -1, 3, 700),
                  twoBoxes<openvdb::Int64Grid>("ids", 0, 1LL << 50, (1LL << 50) + 9),
                  twoBoxes<openvdb::BoolGrid>("flags", false, true, true),
                  twoBoxes<openvdb::MaskGrid>("mask", false, true, true),
                  twoBoxes<openvdb::Vec3DGrid>("colour", Vec3d(0.1), Vec3d(1, 2, 3), Vec3d(4)),
                  twoBoxes<openvdb::Vec3IGrid>("cells", Vec3i(0), Vec3i(1, 2, 3), Vec3i(9))});
}

template <class GridType>
std::set<typename GridType::ValueType> activeValuesOf(const GridSet& grids, const std::string& name) {
    std::set<typename GridType::ValueType> values;
    for (auto value = typedIn<GridType>(grids, name)->cbeginValueOn(); value; ++value) values.insert(*value);
    return values;
}

TEST(Volumes, EveryOperatorKeepsEachTypeAndInventsNoLabel) {
    const GridSet given = gridsOfEachType();
    const auto wind = newGrid<openvdb::Vec3SGrid>();
    wind->tree().root().setBackground({0.3F, 0.2F, 0}, false);
    const Eigen::Affine3d turn(Eigen::AngleAxisd(0.4, Vec3::UnitX()));
    for (const GridSet& made :
         {resampleVolumes(given, "*", {.factor = 2}), resampleVolumes(given, "*", {.factor = 0.7}),
          resampleVolumes(given, "*", {.voxelSize = 1.5}),
          resampleVolumes(transformVolumes(given, "*", turn), "*", {}), smoothVolumes(given, "*", {}),
          smoothVolumes(given, "*", {.filter = SmoothFilter::Median}),
          advectVolumes(given, "*", setOf({wind}), {}), clipVolumes(given, "*", {.box = cubeAround(50)}),
          editVolumes(given, {.prune = 0}), combineVolumes(given, given, {CombineOp::Max}),
          transformVolumes(given, "*", Eigen::Affine3d(Eigen::Scaling(1.0, -1.0, 1.0)))}) {
        ASSERT_EQ(made.names(), given.names());
        for (const std::string& name : given.names()) {
            const GridInfo info = made.only(name).describe()[0];
            EXPECT_EQ(made.only(name).storage().grids[0]->type(),
                      given.only(name).storage().grids[0]->type());
            EXPECT_EQ(info.metadata.at("shot"), "42");
        }
        EXPECT_THAT(activeValuesOf<openvdb::Int32Grid>(made, "labels"), testing::ElementsAre(3, 700));
        EXPECT_THAT(activeValuesOf<openvdb::Int64Grid>(made, "ids"),
                    testing::ElementsAre(1LL << 50, (1LL << 50) + 9));
        EXPECT_EQ(activeValuesOf<openvdb::Vec3IGrid>(made, "cells").size(), 2U);
        for (const char* name : {"flags", "mask"})
            EXPECT_NEAR(statisticsOf(made, name).integral.x() / (32 * 32 * 32 + 12 * 12 * 12), 1, 0.08)
                << name;
        const auto exact = typedIn<openvdb::DoubleGrid>(made, "exact");
        const auto at = [&](double x) {
            return exact->tree().getValue(
                exact->transform().worldToIndexCellCentered(openvdb::Vec3d(x, 0, 0)));
        };
        EXPECT_EQ(at(-16), 300.000000001);
        EXPECT_EQ(at(24), 293.15);
    }
}

TEST(Volumes, HugeTilesStayTiles) {
    const auto grid = newGrid<openvdb::FloatGrid>();
    grid->setName("density");
    grid->tree().root().fill({openvdb::Coord(0), openvdb::Coord(4095)}, 2, true);
    const GridSet made = calculate(combineVolumes(setOf({grid}), setOf({grid}), {}),
                                   Expression("@density += 1; @twice = 2 * @density;"));
    EXPECT_EQ(statisticsOf(made, "twice").integral.x(), 10 * 0x1p36);
    EXPECT_LT(statisticsOf(made, "twice").memoryBytes, 1e6);
    EXPECT_THROW(calculate(made, Expression("@density = @P.x;")), TooLarge);
}

TEST(Volumes, DilationAndErosionGoAcrossFaces) {
    const auto grid = newGrid<openvdb::FloatGrid>();
    std::mt19937 random(1);
    std::vector<Coord> seeds;
    for (int i = 0; i < 12; ++i)
        grid->tree().setValue(toVdb(seeds.emplace_back(
                                  Coord::NullaryExpr([&] { return static_cast<int>(random() % 30) - 15; }))),
                              5);
    const auto stepsTo = [&](const Coord& voxel) {
        return (std::ranges::min(seeds, {}, [&](const Coord& seed) { return (seed - voxel).lpNorm<1>(); }) -
                voxel)
            .lpNorm<1>();
    };
    const auto wide =
        typedIn<openvdb::FloatGrid>(editVolumes(setOf({grid}), {.dilate = 6, .extend = true}), "");
    const auto closed =
        typedIn<openvdb::FloatGrid>(editVolumes(setOf({grid}), {.dilate = 6, .erode = 1}), "");
    for (const openvdb::Coord& voxel : openvdb::CoordBBox(openvdb::Coord(-23), openvdb::Coord(23))) {
        const bool near = stepsTo(fromVdb(voxel)) <= 6;
        ASSERT_EQ(wide->tree().isValueOn(voxel), near);
        ASSERT_EQ(wide->tree().getValue(voxel), near ? 5 : 0);
        bool enclosed = near;
        for (int side = 0; side < 6 && near; ++side)
            enclosed = enclosed && stepsTo(fromVdb(voxel) + (side < 3 ? 1 : -1) * Coord::Unit(side % 3)) <= 6;
        ASSERT_EQ(closed->tree().isValueOn(voxel), enclosed);
    }
}

TEST(Volumes, WholeNumbersThatDoublesCannotHoldAreRefused) {
    EXPECT_THAT(
        [] {
            resampleVolumes(setOf({twoBoxes<openvdb::Int64Grid>("ids", 0, 1, (1LL << 60) + 1)}), "*",
                            {.factor = 2});
        },
        ThrowsMessage<BadInput>(HasSubstr("2^53")));
}

TEST(Volumes, WholeNumbersCalculateAsInAx) {
    const GridSet made = calculate(
        gridsOfEachType(),
        Expression("@labels = @labels / 2 + 0.9; @ids += 1; i@odd = @ids % 2; @mask = @labels < 100;"));
    EXPECT_THAT(activeValuesOf<openvdb::Int32Grid>(made, "labels"), testing::ElementsAre(1, 350));
    EXPECT_THAT(activeValuesOf<openvdb::Int64Grid>(made, "ids"),
                testing::ElementsAre((1LL << 50) + 1, (1LL << 50) + 10));
    EXPECT_THAT(activeValuesOf<openvdb::Int32Grid>(made, "odd"), testing::ElementsAre(0, 1));
    EXPECT_EQ(typedIn<openvdb::MaskGrid>(made, "mask")->activeVoxelCount(), 32U * 32 * 32);
}

using NanoFiles = FileTest;

TEST_F(NanoFiles, OfEveryTypeFromNanoVdbsOwnConverterAreRead) {
    if (std::system("command -v nanovdb_convert >/dev/null") != 0) GTEST_SKIP() << "it is not installed";
    // It converts no vectors of doubles or integers.
    const GridSet given = gridsOfEachType().without("cells").without("colour");
    writeModel(folder / "a.vdb", Model::of(given));
    const std::string command = "cd '" + folder.string() + "' && nanovdb_convert a.vdb a.nvdb";
    ASSERT_EQ(std::system(command.c_str()), 0);
    const GridSet back = *readModel(folder / "a.nvdb").grids;
    ASSERT_THAT(back.names(), testing::UnorderedElementsAreArray(given.names()));
    for (const std::string& name : given.names()) {
        EXPECT_EQ(back.only(name).describe()[0].valueType, given.only(name).describe()[0].valueType);
        EXPECT_TRUE(statisticsOf(back, name).integral.isApprox(statisticsOf(given, name).integral, 1e-14))
            << name;
        EXPECT_EQ(statisticsOf(back, name).finite, statisticsOf(given, name).finite);
    }
    EXPECT_EQ(typedIn<openvdb::DoubleGrid>(back, "exact")->background(), 293.15);
}

}  // namespace
}  // namespace vdbtools::test
