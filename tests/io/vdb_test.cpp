#include <openvdb/io/File.h>
#include <openvdb/io/Stream.h>
#include <openvdb/points/PointDataGrid.h>
#include <openvdb/tools/Diagnostics.h>

#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/compat/write.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/advect.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/derive.h"
#include "vdbtools/grid/filter.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/vdb/vdb_format.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/reconstruct/reconstruct.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/offset.h"
#include "vdbtools/solid/transform.h"

// Many builds of OpenVDB come without NanoVDB.
#if __has_include(<nanovdb/util/IO.h>)
#include <nanovdb/util/IO.h>
#endif

namespace vdbtools::test {
namespace {

/// Leaves with every kind of inactive values and every count of active ones, noisy or repetitive.
openvdb::FloatGrid::Ptr everyLeafMode() {
    const std::vector<std::vector<float>> fillings{{2},    {-2},   {7},     {2, -2},  {-2, 2},
                                                   {2, 7}, {7, 2}, {5, -2}, {1, 2, 3}};
    openvdb::FloatGrid::Ptr grid = newGrid<openvdb::FloatGrid>();
    grid->tree().root().setBackground(2, false);
    grid->setName("modes");
    std::mt19937 random(2);
    for (int count = 0; count <= kLeafVoxels; ++count) {
        auto& leaf = *grid->tree().root().touchLeaf({8 * (count % 16), 8 * (count / 16), 0});
        const std::vector<float>& filling = fillings[count % fillings.size()];
        const unsigned variety = 1U << random() % 24;
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (i * 37 % kLeafVoxels < count) {
                leaf.setValueOn(i, static_cast<float>(random() % variety) / 7);
            } else {
                leaf.setValueOff(i, filling[i % filling.size()]);
            }
        }
    }
    return grid;
}

/// Its values are exact as half floats.
template <class GridType>
openvdb::GridBase::Ptr sampleOfType(const std::string& name, bool half) {
    using Value = typename GridType::ValueType;
    const auto grid = newGrid<GridType>();
    grid->tree().root().fill({openvdb::Coord(-3), openvdb::Coord(17)}, Value(1), true);
    for (int i = 0; i < 100; ++i) grid->tree().root().setValueOn({i, i / 3, -5}, Value(i + 1));
    grid->tree().root().setValueOff({60, 60, 60}, Value(1));
    grid->setName(name);
    grid->setSaveFloatAsHalf(half);
    grid->transform().postRotate(0.4);
    grid->insertMeta("note", openvdb::StringMetadata(name));
    return grid;
}

openvdb::GridCPtrVec everyType() {
    const auto velocity = sampleOfType<openvdb::Vec3SGrid>("v", false);
    velocity->setGridClass(openvdb::GRID_STAGGERED);
    velocity->setVectorType(openvdb::VEC_CONTRAVARIANT_RELATIVE);
    const auto instance = shallowCopy(*velocity);
    instance->setName("instance");
    return {everyLeafMode(),
            velocity,
            sampleOfType<openvdb::Vec3SGrid>("v", true),
            instance,
            sampleOfType<openvdb::FloatGrid>("half", true),
            sampleOfType<openvdb::DoubleGrid>("", true),
            sampleOfType<openvdb::Int32Grid>("labels", false),
            sampleOfType<openvdb::BoolGrid>("flags", false),
            sampleOfType<openvdb::Int64Grid>("long", false),
            sampleOfType<openvdb::Vec3IGrid>("cells", false),
            sampleOfType<openvdb::Vec3DGrid>("exact", false)};
}

/// With attributes that are uniform, strided and varying, in pages of several leaves.
openvdb::GridBase::Ptr richPoints(int leaves, openvdb::Index each) {
    namespace vpoints = openvdb::points;
    const auto grid = newGrid<vpoints::PointDataGrid>();
    auto descriptor = vpoints::AttributeSet::Descriptor::create({"vec3s", "null"});
    const auto wide = descriptor->duplicateAppend("wide", {"float", "trnc"});
    auto last = wide->duplicateAppend("groups", {"uint8", "grp"});
    last->setGroup("chosen", 2);
    last->getMetadata().insertMeta("note", openvdb::StringMetadata("a"));
    for (int i = 0; i < leaves; ++i) {
        auto& leaf = *grid->tree().root().touchLeaf({8 * i, 0, 0});
        leaf.initializeAttributes(descriptor, each);
        auto second = wide;
        leaf.appendAttribute(*descriptor, second, 1, 3);
        leaf.appendAttribute(*wide, last, 2);
        leaf.attributeArray("wide").expand();
        for (int voxel = 0; voxel < kLeafVoxels; ++voxel) leaf.setOffsetOn(voxel, each);
        vpoints::AttributeWriteHandle<openvdb::Vec3s>(leaf.attributeArray("P")).set(0, {0.25F, 0, 0});
    }
    return grid;
}

void expectSameGrid(const openvdb::GridBase& actual, const openvdb::GridBase& expected) {
    SCOPED_TRACE(expected.getName());
    const auto uncompressed = [](const openvdb::GridBase& grid) {
        std::ostringstream stream;
        grid.baseTree().writeTopology(stream);
        grid.baseTree().writeBuffers(stream);
        return stream.str();
    };
    EXPECT_EQ(actual.type(), expected.type());
    EXPECT_TRUE(uncompressed(actual) == uncompressed(expected));
    EXPECT_TRUE(actual.transform() == expected.transform());
    for (auto entry = expected.beginMeta(); entry != expected.endMeta(); ++entry)
        EXPECT_TRUE(actual[entry->first] && *actual[entry->first] == *entry->second) << entry->first;
}

void expectSameGrids(const openvdb::GridCPtrVec& actual, const openvdb::GridCPtrVec& expected) {
    ASSERT_EQ(actual.size(), expected.size());
    for (size_t i = 0; i < actual.size(); ++i) expectSameGrid(*actual[i], *expected[i]);
}

struct GridChoice {
    std::string grid{};
    std::optional<double> isovalue{};
};

class Vdb : public FileTest {
protected:
    template <class Grids>
    std::string ours(const Grids& grid, const VdbOptions& options = {}) const {
        OutputFile file(folder / "ours.vdb");
        writeVdb(file, grid, options);
        file.commit();
        return contentOf(folder / "ours.vdb");
    }

    std::string theirs(const openvdb::GridCPtrVec& grids,
                       std::uint32_t codec = openvdb::io::COMPRESS_BLOSC) const {
        openvdb::io::File file(folder / "theirs.vdb");
        file.setCompression(codec | openvdb::io::COMPRESS_ACTIVE_MASK);
        file.write(grids);
        return contentOf(folder / "theirs.vdb");
    }

    GridSet load(const std::string& bytes) const {
        return readVdb(InputFile(write("in.vdb", bytes), context));
    }

    std::string whyNoSolid(const std::string& bytes) const {
        try {
            solidIn(load(bytes));
        } catch (const BadInput& error) {
            return error.what();
        }
        return "";
    }

    double volumeIn(const std::string& bytes, const GridChoice& choice = {}) const {
        const Mesh mesh = meshGrid(solidIn(load(bytes), choice.grid, choice.isovalue).solid);
        EXPECT_TRUE(isWatertight(mesh));
        return signedVolume(mesh) / ballVolume(1);
    }

    openvdb::FloatGrid::Ptr copy(const std::string& name) const {
        auto grid = std::static_pointer_cast<openvdb::FloatGrid>(
            static_cast<const openvdb::GridBase&>(toVdb(sphere)).deepCopyGrid());
        grid->setName(name);
        return grid;
    }

    Grid sphere = gridOf(ball(1), 1, 0.04);
};

constexpr size_t kFormatAt = 8;
constexpr size_t kUuidAt = 21;
constexpr size_t kUuidBytes = 36;

TEST_F(Vdb, UncompressedBytesAreOpenVdbsOwnButForTheUuid) {
    for (const openvdb::GridBase::ConstPtr& grid :
         {openvdb::GridBase::ConstPtr(sphere.storage().grid), openvdb::GridBase::ConstPtr(everyLeafMode())}) {
        std::string expected = theirs({grid}, openvdb::io::COMPRESS_NONE);
        std::string actual = ours(setOf({grid}), {.compression = VdbCompression::None});
        expected[kFormatAt] = static_cast<char>(224);  // OpenVDB 13 writes 225, which older ones warn of.
        EXPECT_EQ(actual.size(), expected.size());
        EXPECT_TRUE(actual.erase(kUuidAt, kUuidBytes) == expected.erase(kUuidAt, kUuidBytes));
    }
}

TEST_F(Vdb, OurBloscIsAboutAsSmallAsTheirs) {
    for (const Grid& solid :
         {sphere, gridOf(cuboid({1, 0.7, 0.5}), 1, 0.03), gridOf(torus(1, 0.3), 1.4, 0.03)})
        EXPECT_LT(ours(solid).size(), theirs({solid.storage().grid}).size() * 1.05);
}

TEST_F(Vdb, EveryTypeSurvivesBothWaysInEveryCodec) {
    const openvdb::GridCPtrVec grids = everyType();
    openvdb::MetaMap metadata;
    metadata.insertMeta("frame", openvdb::Int32Metadata(12));
    for (const auto compression : {VdbCompression::Blosc, VdbCompression::Zip, VdbCompression::None}) {
        const std::string bytes = ours(setOf(grids, metadata), {.compression = compression});
        openvdb::io::File file(folder / "ours.vdb");
        file.open(true);
        EXPECT_EQ(file.getMetadata()->metaValue<int>("frame"), 12);
        for (size_t i = 0; i < grids.size(); ++i)
            expectSameGrid(*file.readGrid(uniqueName(setOf(grids), i)), *grids[i]);
        std::istringstream piped(bytes);
        const openvdb::GridPtrVecPtr streamed = openvdb::io::Stream(piped, false).getGrids();
        expectSameGrids({streamed->begin(), streamed->end()}, grids);
        expectSameGrids(load(bytes).storage().grids, grids);
        const ThreadLimit one(1);
        EXPECT_TRUE(ours(setOf(grids, metadata), {.compression = compression}) == bytes);
    }
    // None of them, or Blosc or zip, each with and without the active mask. A stream has no grid offsets.
    for (const std::uint32_t flags : {0, 1, 2, 3, 4, 6}) {
        std::ostringstream piped;
        openvdb::io::Stream stream(piped);
        stream.setCompression(flags);
        stream.write(grids, metadata);
        const GridSet back = load(piped.str());
        expectSameGrids(back.storage().grids, grids);
        EXPECT_EQ(back.metadata().at("frame"), "12");
    }
}

TEST_F(Vdb, SetsReplaceByNameAndKeepMetadata) {
    const auto first = copy("a");
    first->insertMeta("author", openvdb::StringMetadata("me"));
    const Grid small = gridOf(ball(0.5), 0.5, 0.1);
    const GridSet set = setOf({first, copy("b"), copy("a")}).with("a", small).joined(fogSet(small));
    const std::vector<GridInfo> infos = set.describe();
    ASSERT_EQ(infos.size(), 4U);
    EXPECT_EQ(infos[0].activeVoxels, small.activeVoxelCount());
    EXPECT_EQ(infos[0].metadata, (Metadata{{"author", "me"}}));
    EXPECT_EQ(infos[1].gridClass, "level set");
    EXPECT_EQ(infos[1].voxelSize, Vec3::Constant(0.04));
    EXPECT_NEAR(infos[1].bounds.max().x(), 1.1, 0.03);
    EXPECT_NEAR(infos[1].range.value().first, -0.12, 0.001);
    EXPECT_EQ(infos[3].range.value().second, 1);
    EXPECT_EQ(solidIn(set, "a[1]").name, "a[1]");
    EXPECT_EQ(solidIn(set, "a[1]").solid.activeVoxelCount(), sphere.activeVoxelCount());
    EXPECT_EQ(set.joined(fogSet(sphere)).size(), 4U);
    EXPECT_FALSE(set.without("b").contains("b"));
    EXPECT_EQ(set.only("density").describe()[0].gridClass, "fog volume");
    EXPECT_THROW(set.only("c"), BadInput);
}

TEST_F(Vdb, MasksThinBandsAndGridsOfNoClassAreSolids) {
    const auto mask = newGrid<openvdb::MaskGrid>();
    const auto flags = newGrid<openvdb::BoolGrid>();
    const openvdb::CoordBBox box(openvdb::Coord(-20), openvdb::Coord(19));
    mask->tree().root().fill(box, true, true);
    flags->tree().root().fill(box, false, true);
    flags->setGridClass(openvdb::GRID_LEVEL_SET);
    // The mesh cuts an eighth of a voxel off each unit of the edges.
    EXPECT_NEAR(volumeIn(theirs({mask})) * ballVolume(1), 64000 - 60, 30);
    EXPECT_NEAR(volumeIn(theirs({flags})) * ballVolume(1), 64000 - 60, 30);

    const auto plain = copy("plain");
    plain->clearGridClass();
    const Grid thin = rasterise(FormulaField(ball(1), cubeAround(1)), {.voxelSize = 0.04, .halfWidth = 1.5});
    for (const GridSet& set : {setOf({plain}), GridSet().with("thin", thin)}) {
        const ChosenSolid chosen = solidIn(set);
        EXPECT_FALSE(chosen.converted);
        EXPECT_EQ(openvdb::tools::checkLevelSet(toVdb(chosen.solid)), "");
        EXPECT_NEAR(signedVolume(meshGrid(chosen.solid)) / ballVolume(1), 1, 0.002);
    }
}

TEST_F(Vdb, PointsSurviveAtSurveyCoordinates) {
    Points points = sampleSurface(meshGrid(sphere), 30000);
    const Vec3 site(500000, 4000000, 100);
    for (size_t i = 0; i < points.positions.size(); ++i) {
        points.positions[i] += site;
        points.radii.push_back(static_cast<float>(i));
    }
    const GridSet set = load(ours(pointSet(points)));
    EXPECT_NEAR(std::log2(30000.0 / static_cast<double>(set.describe()[0].activeVoxels)), 3, 2);
    const Points back = pointsIn(set).value();
    ASSERT_EQ(std::set(back.radii.begin(), back.radii.end()).size(), points.radii.size());
    for (size_t i = 0; i < back.positions.size(); ++i) {
        const auto original = static_cast<size_t>(back.radii[i]);
        ASSERT_LT((back.positions[i] - points.positions[original]).norm(), 1e-8);
        ASSERT_EQ(back.normals[i], points.normals[original]);
    }
    EXPECT_FALSE(pointsIn(set.with("surface", sphere)));
    EXPECT_TRUE(pointsIn(set.with("surface", sphere), "points"));
    EXPECT_THAT([&] { solidIn(set); }, ThrowsMessage<BadInput>(HasSubstr("'points' (points)")));
    EXPECT_EQ(pointsIn(pointSet({std::vector<Vec3>(9000, site), {}})).value().positions.back(), site);
}

TEST_F(Vdb, QuantisedPointsAreRead) {
    namespace vpoints = openvdb::points;
    const auto grid = newGrid<vpoints::PointDataGrid>();
    grid->transform().postScale(0.5);
    grid->transform().postRotate(kPi / 2, openvdb::math::Z_AXIS);
    auto& leaf = *grid->tree().root().touchLeaf({8, 0, 0});
    leaf.initializeAttributes(vpoints::AttributeSet::Descriptor::create({"vec3s", "fxpt16"}), 1);
    for (int voxel = 3; voxel < kLeafVoxels; ++voxel) leaf.setOffsetOn(voxel, 1);
    vpoints::AttributeWriteHandle<openvdb::Vec3s>(leaf.attributeArray("P")).set(0, {0.3F, -0.4F, 0.1F});
    const Points back = pointsIn(load(theirs({grid}))).value();
    ASSERT_EQ(back.positions.size(), 1U);
    EXPECT_LT((back.positions[0] - Vec3(0.2, 4.15, 1.55)).norm(), 2e-5);
    EXPECT_TRUE(back.normals.empty() && back.radii.empty());
}

TEST_F(Vdb, TheBackgroundOfDoubleVelocitiesCarriesASolid) {
    const auto wind = newGrid<openvdb::Vec3DGrid>();
    wind->tree().root().setBackground({0, 5, 0}, false);
    const Grid moved = advect(sphere, load(theirs({wind})), {.time = 100});
    EXPECT_LT(vertexErrors(meshGrid(moved), ball(1, {0, 500, 0})).second, 1e-3);
    EXPECT_EQ(openvdb::tools::checkLevelSet(toVdb(moved)), "");
}

TEST_F(Vdb, NanoVdbReadsWhatWeWrite) {
    const GridSet set = GridSet().with("surface", sphere);
    const GridSet all = set.joined(maskSet(sphere)).joined(derive(set, "", Derivative::Gradient));
    const auto writeNano = [&](const GridSet& grids) {
        OutputFile file(folder / "a.nvdb");
        writeNanoVdb(file, grids);
        file.commit();
        return contentOf(folder / "a.nvdb");
    };
    EXPECT_TRUE(writeNano(all) == writeNano(all));
#if __has_include(<nanovdb/util/IO.h>)
    const auto handles = nanovdb::io::readGrids(folder / "a.nvdb");
    ASSERT_EQ(handles.size(), 3U);
    const nanovdb::FloatGrid& surface = *handles[0].grid<float>();
    EXPECT_TRUE(surface.isLevelSet());
    EXPECT_EQ(surface.voxelSize()[0], 0.04);
    forLeafVoxels(sphere, [&](const Coord& v) {
        ASSERT_EQ(surface.tree().getValue({v.x(), v.y(), v.z()}), sphere.value(v));
    });
    EXPECT_EQ(handles[1].grid<float>()->tree().getValue({1, 2, 3}), 1);
    EXPECT_NEAR(handles[2].grid<nanovdb::Vec3f>()->tree().getValue({0, -25, 0})[1], -1, 1e-4);
#endif
    EXPECT_THAT(
        [&] {
            writeNano(pointSet({{Vec3::Zero()}, {}}));
        },
        ThrowsMessage<BadInput>(HasSubstr("'points'")));
}

TEST_F(Vdb, DamagedLeavesAreReadOrRefusedButNeverFatal) {
    const std::string sound = ours(gridOf(ball(1), 1, 0.2));
    std::mt19937 random(1);
    int refused = 0;
    for (int trial = 0; trial < 200; ++trial) {
        std::string bytes = sound;
        for (int i = 0; i < 4; ++i) bytes[bytes.size() - 1 - random() % 8000] = static_cast<char>(random());
        try {
            EXPECT_EQ(load(bytes).size(), 1U);
        } catch (const BadInput& error) {
            EXPECT_THAT(error.what(), HasSubstr("in.vdb: the file is"));
            ++refused;
        }
    }
    EXPECT_GT(refused, 20);
}

TEST_F(Vdb, PointsWithManyAttributesAreReadInEveryCodec) {
    for (const std::uint32_t codec :
         {openvdb::io::COMPRESS_BLOSC, openvdb::io::COMPRESS_ZIP, openvdb::io::COMPRESS_NONE}) {
        for (const openvdb::Index each : {1, 5, 9000}) {
            const Points back = pointsIn(load(theirs({richPoints(30, each)}, codec))).value();
            ASSERT_EQ(back.positions.size(), 30 * each);
            EXPECT_EQ(back.positions[29 * each], Vec3(29 * 8.25 - 7, 0, 0));
        }
    }
}

TEST_F(Vdb, MasksAndFrustumsAreRead) {
    const auto mask = sampleOfType<openvdb::MaskGrid>("mask", false);
    mask->setTransform(openvdb::math::Transform::createFrustumTransform({{0, 0, 0}, {9, 9, 9}}, 0.5, 9));
    expectSameGrids(load(theirs({mask})).storage().grids, {mask});
}

TEST_F(Vdb, DamageAnywhereIsReadOrRefusedButNeverFatal) {
    std::mt19937 random(1);
    openvdb::GridCPtrVec grids = everyType();
    grids[0] = richPoints(3, 20);
    for (const auto& grid : grids) {
        const std::string sound = theirs({grid});
        // Most of a small file is empty masks.
        const Indices places =
            indicesWhere(sound.size() - 4, [&](size_t i) { return i >= 8 && sound[i] != 0; });
        int refused = 0;
        for (int trial = 0; trial < 100; ++trial) {
            std::string bytes = sound;
            for (int i = 0; i < 3; ++i)
                bytes[places[random() % places.size()] + random() % 4] = static_cast<char>(random());
            try {
                pointsIn(readVdb(InputFile("in.vdb", bytes, context)));
            } catch (const Error&) {
                ++refused;
            }
        }
        EXPECT_GT(refused, 10) << grid->type();
    }
}

// OpenVDB's own writer never zips a level set, though its reader takes one.
TEST_F(Vdb, ZipIsSmallerAndLoadsLazily) {
    const size_t plain = ours(sphere, {.compression = VdbCompression::None}).size();
    EXPECT_LT(ours(sphere, {.compression = VdbCompression::Zip}).size(), plain);
    openvdb::io::File file(folder / "ours.vdb");
    file.open(true);
    const Grid back = fromVdb(openvdb::gridPtrCast<openvdb::FloatGrid>(file.readGrid("surface")));
    forLeafVoxels(sphere, [&](const Coord& voxel) { ASSERT_EQ(back.value(voxel), sphere.value(voxel)); });
}

TEST_F(Vdb, TheUuidFollowsTheContent) {
    EXPECT_TRUE(ours(sphere) == ours(gridOf(ball(1), 1, 0.04)));
    EXPECT_NE(ours(sphere).substr(kUuidAt, kUuidBytes),
              ours(gridOf(ball(1.001), 1, 0.04)).substr(kUuidAt, kUuidBytes));
}

TEST_F(Vdb, OpenVdbLoadsBothGridsLazilyAndFindsNoFault) {
    ours(sphere, {.fog = true});
    openvdb::io::File file(folder / "ours.vdb");
    file.open(true);
    const auto surface = openvdb::gridPtrCast<openvdb::FloatGrid>(file.readGrid("surface"));
    const auto density = openvdb::gridPtrCast<openvdb::FloatGrid>(file.readGrid("density"));
    forLeafVoxels(sphere, [&](const Coord& voxel) {
        ASSERT_EQ(surface->tree().getValue(toVdb(voxel)), sphere.value(voxel));
    });
    EXPECT_EQ(openvdb::tools::checkLevelSet(*surface), "");
    EXPECT_EQ(openvdb::tools::checkFogVolume(*density), "");
    EXPECT_EQ(density->tree().getValue({0, 0, 0}), 1);
}

TEST_F(Vdb, TheOperatorsMakeProperLevelSets) {
    const Grid part =
        voxelise(heal(together({sphereMesh(1), boxMesh(cubeAround(0.6, {1, 0, 0}))})), {Vec3::Zero(), 0.05});
    const Grid tool = gridOf(ball(0.7, {0, 0.8, 0}), 2, 0.07);
    for (const Grid& grid :
         {part, offset(part, {.distance = 0.4}), offset(part, {.distance = -0.2}), smooth(part),
          shell(part, {.thickness = 0.2, .drainRadius = 0.2}).grid, fillet(part, {0.3, 0.2}),
          boolean({part, tool}, {BooleanOp::Difference}), boolean({part, tool}, {.blend = 0.2}),
          morph(part, tool, {}), transform(part, Eigen::Affine3d(Eigen::Scaling(0.37)))}) {
        // The ninth check is of central differences, which even true distances fail in a sharp crease.
        EXPECT_EQ(openvdb::tools::checkLevelSet(toVdb(grid), 8), "");
    }
    const Grid round = voxelise(heal(together({sphereMesh(1), sphereMesh(0.9)})), {Vec3::Zero(), 0.05});
    for (const Grid& grid :
         {round, offset(round, {.distance = 0.4}), smooth(round), shell(round, {.thickness = 0.5}).grid})
        EXPECT_EQ(openvdb::tools::checkLevelSet(toVdb(grid)), "");
}

TEST_F(Vdb, ReconstructionsAreProperLevelSets) {
    for (const Distance& shape : {ball(1), torus(1, 0.3)}) {
        const Points points = sampleSurface(meshGrid(gridOf(shape, 1.4, 0.02)), 20000);
        for (const Basis basis : {Basis::Adaptive, Basis::Rbf}) {
            EXPECT_EQ(openvdb::tools::checkLevelSet(
                          toVdb(reconstruct(points, {.resolution = 77, .basis = basis}).grid)),
                      "");
        }
    }
}

TEST_F(Vdb, SeveralGridsNeedAName) {
    const auto larger = copy("larger");
    larger->transform().preScale(2.0);
    const std::string bytes = theirs({copy("smaller"), larger});
    EXPECT_THAT(whyNoSolid(bytes), HasSubstr("'smaller' (float), 'larger' (float); choose one with --grid"));
    EXPECT_NEAR(volumeIn(bytes, {.grid = "larger"}), 8, 0.02);
    EXPECT_THROW(volumeIn(bytes, {.grid = "other"}), BadInput);
    EXPECT_NEAR(volumeIn(theirs({newGrid<openvdb::Vec3SGrid>(), larger})), 8, 0.02);
}

TEST_F(Vdb, FogHalvesAndDoubles) {
    const std::string both = ours(sphere, {.fog = true});
    EXPECT_NEAR(volumeIn(both), 1, 0.002);
    EXPECT_NEAR(volumeIn(both, {.grid = "density"}), 1, 0.002);
    EXPECT_NEAR(volumeIn(both, {.grid = "density", .isovalue = 0.75}), std::pow(0.98, 3), 0.01);
    const auto halves = copy("halves");
    halves->setSaveFloatAsHalf(true);
    EXPECT_NEAR(volumeIn(theirs({halves})), 1, 0.002);
    const auto doubles = newGrid<openvdb::DoubleGrid>();
    auto& root = doubles->tree().root();
    doubles->setTransform(sharedTransform(*halves));
    doubles->setGridClass(openvdb::GRID_LEVEL_SET);
    root.setBackground(sphere.background(), false);
    for (const CoordBox& tile : sphere.insideTiles())
        root.fill({toVdb(tile.min()), toVdb(tile.max())}, -sphere.background(), false);
    forLeafVoxels(sphere, [&](const Coord& voxel) { root.setValueOn(toVdb(voxel), sphere.value(voxel)); });
    EXPECT_NEAR(volumeIn(theirs({doubles})), 1, 0.002);
}

TEST_F(Vdb, DistancesOnABackgroundOfZero) {
    const auto dense = newGrid<openvdb::FloatGrid>();
    dense->setTransform(openvdb::math::Transform::createLinearTransform(0.04));
    EXPECT_THAT(whyNoSolid(theirs({dense})), HasSubstr("empty"));
    for (const openvdb::Coord& voxel : openvdb::CoordBBox(openvdb::Coord(-28), openvdb::Coord(28))) {
        dense->tree().setValue(voxel, static_cast<float>(0.04 * voxel.asVec3d().length() - 1));
    }
    EXPECT_NEAR(volumeIn(theirs({dense})), 1, 0.002);
}

TEST_F(Vdb, TurnedAndMirroredTransforms) {
    const auto grid = copy("surface");
    grid->transform().postRotate(0.5, openvdb::math::Y_AXIS);
    grid->transform().postScale(openvdb::Vec3d(-1, 1, 1));
    grid->transform().postTranslate({5, 0, 0});
    EXPECT_NEAR(volumeIn(theirs({grid})), 1, 0.002);
    EXPECT_LT(vertexErrors(meshGrid(fromVdb(grid)), ball(1, {5, 0, 0})).second, 1e-3);
}

TEST_F(Vdb, AFileCutShortIsRefused) {
    const std::string bytes = ours(sphere);
    for (size_t size = 10; size < bytes.size(); size += size / 3)
        EXPECT_THAT(whyNoSolid(bytes.substr(0, size)), HasSubstr("cut short")) << size;
    EXPECT_THAT(whyNoSolid(bytes.substr(0, bytes.size() - 1)), HasSubstr("cut short"));
}

TEST_F(Vdb, VoxelsTooSmallForOpenVdbsConstructorsSurvive) {
    EXPECT_NEAR(volumeIn(ours(gridOf(ball(1e-6), 1e-6, 4e-8), {.fog = true})) * 1e18, 1, 0.002);
    const Vec3 far(5, 0, 0);
    const Grid moved = rasterise(FormulaField(ball(1e-6, far), cubeAround(1e-6, far)), {.voxelSize = 1e-7});
    EXPECT_EQ(load(ours(fogSet(moved).joined(maskSet(moved)))).describe()[1].voxelSize, Vec3::Constant(1e-7));
}

/// In Blender 3.4, a body that falls at 24 frames a second in cells of 0.0625 gains 2.616 of these units in
/// each frame, and 9.81 / 24 of its own.
TEST(BlenderCache, ParticlesGetVelocitiesInUnitsPerSecond) {
    const Attributes own{Attribute::of<float>("particles_velocity", std::vector<Vec3f>(1, {0, 0, -2.616F}))};
    const GridSet plain = detail::pointGridOf({{{1, 2, 3}}, {}}, own, {});
    EXPECT_EQ(findAttribute(detail::attributedPointsIn(plain, "", {}).value().attributes, "v"), nullptr);
    const openvdb::GridBase::Ptr cache = shallowCopy(*plain.storage().grids[0]);
    cache->setTransform(openvdb::math::Transform::createLinearTransform(0.0625));
    cache->insertMeta("file_base_resolution", openvdb::Vec3IMetadata(openvdb::Vec3i(32)));
    const Attributes read = detail::attributedPointsIn(setOf({cache}), "", {}).value().attributes;
    ASSERT_THAT(namesOf(read), ::testing::ElementsAre("particles_velocity", "v"));
    EXPECT_NEAR(read[1].number(0, 2), -9.81 / 24, 1e-4);
}

}  // namespace
}  // namespace vdbtools::test
