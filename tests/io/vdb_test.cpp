#include "vdbtools/grid/vdb.h"

#include <openvdb/io/File.h>
#include <openvdb/tools/Diagnostics.h>

#include "tests/support/support.h"
#include "vdbtools/io/write.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/reconstruct/reconstruct.h"

namespace vdbtools::test {
namespace {

class Vdb : public FileTest {
protected:
    std::string ours(const Grid& grid, const VdbOptions& options = {}) const {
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

    double volumeIn(const std::string& bytes, const ReadOptions& options = {}) const {
        const Mesh mesh = meshGrid(std::get<Grid>(read("in.vdb", bytes, options)));
        EXPECT_TRUE(isWatertight(mesh));
        return signedVolume(mesh) / ballVolume(1);
    }

    openvdb::FloatGrid::Ptr copy(const std::string& name) const {
        auto grid = toVdb(sphere).deepCopy();
        grid->setName(name);
        return grid;
    }

    Grid sphere = gridOf(ball(1), 1, 0.04);
};

constexpr size_t kUuidAt = 21;
constexpr size_t kUuidBytes = 36;

TEST_F(Vdb, TheBytesAreOpenVdbsOwnButForTheUuid) {
    for (const auto& [compression, codec] : {std::pair{VdbCompression::Blosc, openvdb::io::COMPRESS_BLOSC},

                                             {VdbCompression::None, openvdb::io::COMPRESS_NONE}}) {
        std::string expected = theirs({sphere.storage().grid}, codec);
        std::string actual = ours(sphere, {.compression = compression});
        EXPECT_EQ(actual.size(), expected.size());
        EXPECT_TRUE(actual.erase(kUuidAt, kUuidBytes) == expected.erase(kUuidAt, kUuidBytes)) << codec;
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
    EXPECT_THAT(refusal("in.vdb", bytes),
                HasSubstr("'smaller' (float), 'larger' (float); choose one with --grid"));
    EXPECT_NEAR(volumeIn(bytes, {.grid = "larger"}), 8, 0.02);
    EXPECT_THROW(volumeIn(bytes, {.grid = "other"}), BadInput);
    EXPECT_NEAR(volumeIn(theirs({openvdb::Vec3SGrid::create(), larger})), 8, 0.02);
}

TEST_F(Vdb, FogHalvesAndDoubles) {
    const std::string both = ours(sphere, {.fog = true});
    EXPECT_NEAR(volumeIn(both), 1, 0.002);
    EXPECT_NEAR(volumeIn(both, {.grid = "density"}), 1, 0.002);
    EXPECT_NEAR(volumeIn(both, {.grid = "density", .isovalue = 0.75}), std::pow(0.98, 3), 0.01);
    const auto halves = copy("halves");
    halves->setSaveFloatAsHalf(true);
    EXPECT_NEAR(volumeIn(theirs({halves})), 1, 0.002);
    EXPECT_NEAR(volumeIn(theirs({std::make_shared<openvdb::DoubleGrid>(toVdb(sphere))})), 1, 0.002);
}

TEST_F(Vdb, DistancesOnABackgroundOfZero) {
    const auto dense = openvdb::FloatGrid::create(0);
    dense->setTransform(openvdb::math::Transform::createLinearTransform(0.04));
    EXPECT_THAT(refusal("in.vdb", theirs({dense})), HasSubstr("empty"));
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
        EXPECT_THAT(refusal("in.vdb", bytes.substr(0, size)), HasSubstr("cut short")) << size;
    EXPECT_THAT(refusal("in.vdb", bytes.substr(0, bytes.size() - 1)), HasSubstr("cut short"));
}

TEST_F(Vdb, VoxelsTooSmallForOpenVdbsConstructorsSurvive) {
    EXPECT_NEAR(volumeIn(ours(gridOf(ball(1e-6), 1e-6, 4e-8), {.fog = true})) * 1e18, 1, 0.002);
}

}  // namespace
}  // namespace vdbtools::test
