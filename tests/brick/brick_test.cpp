// Bricks against the whole, bit for bit, on shapes that need the decisions about the whole.

#include <random>

#include "tests/branch/junctions.h"
#include "tests/support/scenes.h"
#include "vdbtools/brick/voxel_pieces.h"
#include "vdbtools/csg/compile.h"
#include "vdbtools/csg/true_distances.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/lattice/fill.h"
#include "vdbtools/reconstruct/reconstruct.h"
#include "vdbtools/sharp/polygonise.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

/// Returns the number of passes.
int expectBricksOf(const Grid& whole, const BrickedSolid& solid, int side) {
    std::map<Coord, Grid, CoordLess> tiles;
    int passes = 0;
    const auto pass = [&](const std::vector<BrickOrder>& orders) {
        ++passes;
        std::vector<std::string> findings;
        for (const BrickOrder& order : orders) {
            const Brick brick = solid.make(order, {});
            tiles.insert_or_assign(order.voxels.min(), cropped(brick.grid, order.voxels));
            findings.push_back(brick.findings);
        }
        return findings;
    };
    solid.direct(solid.bricks(side), pass, {});
    GridBuilder builder(solid.lattice(), 3);
    for (const auto& [corner, tile] : tiles) addPart(tile, cubeAt(corner, side), builder);
    const Grid merged = builder.finish();

    const BlockSet leaves =
        BlockSet(whole.leafOrigins()).joined(BlockSet(merged.leafOrigins())).dilated(-2, 2);
    EXPECT_EQ(
        countWhere(leaves.size(),
                   [&](size_t i) { return whole.leafValues(leaves[i]) != merged.leafValues(leaves[i]); }),
        0);
    EXPECT_EQ(merged.activeVoxelCount(), whole.activeVoxelCount());
    EXPECT_EQ(merged.background(), whole.background());
    EXPECT_GT(tiles.size(), 7);
    return passes;
}

TEST(Bricks, MendSpecksThatAreLongerThanTheirHalo) {
    // Hairs that run on between the voxels are specks at 40 voxels, but not at 60. One that just ends is
    // none.
    std::vector<FieldPtr> parts{boxField(cubeAround(6, Vec3(0, 0, -20)))};
    for (int i = 0; i < 8; ++i) {
        const Vec3 start(-5 - 4 * i, 5 * i, 3);
        parts.push_back(capsuleField(start, start + Vec3(i % 2 == 0 ? 39 : 59, 0, 0), 0.3));
        if (i > 0) parts.push_back(capsuleField(start, start + Vec3(-8, 0.5, 0.5), 0.3));
    }
    const FieldPtr field = combine(BooleanOp::Union, parts);
    const Grid whole = levelSetOf(*field, {});
    EXPECT_EQ(measure(surfaceOf(whole)).components, 6);
    expectBricksOf(whole, *levelSetBricks(field, {}), 16);
}

TEST(Bricks, HoldOverlappingAndOpenMeshesFarFromTheOrigin) {
    const Vec3 far(3e6, -5e6, 100);
    const Mesh open = without(sphereMesh(2, far + Vec3(2, 0, 0), 24),
                              [&](const Vec3& at) { return at.x() > far.x() + 3.7; });
    const MeshSolid solid = heal(together({boxMesh(cubeAround(2, far)), open}));
    const Lattice lattice = Lattice::around(solid.bounds(), 0.06);
    expectBricksOf(voxelise(solid, lattice), *levelSetBricks(solid.field(0.06), lattice), 32);
}

TEST(Bricks, MeshAScenesCreasesCellByCell) {
    const Scene scene = less({at(boxAt({4, 4, 4}), Vec3::Zero(), {10, 20, 30}),
                              anyOf({ballAt(1.5, {2, 0, 0}), ballAt(1, {2, 1.5, 0})}, 0.3)});
    const Bounds bounds = cubeAround(3.5);
    const Lattice lattice{Vec3::Zero(), 0.06};
    const Lattice forMesh = sharpLattice(bounds, 0.06);
    const Formula formula = compile(scene, {bounds, forMesh, 0.06}, {});
    const Grid whole = levelSetOf(*trueDistancesByCells(formula, bounds, forMesh, lattice, {}, {}), lattice);
    const auto raw = [&](const CoordBox& voxels, const Context& context) {
        return rasterisedWindow(trueDistancesByCells(formula, bounds, forMesh, lattice, voxels, context),
                                lattice)(voxels, context);
    };
    expectBricksOf(whole, {lattice, formulaField(formula, bounds), mendedWindow(raw)}, 32);

    const Grid byWholeMesh = voxelise(scene, lattice);
    float worst = 0;
    forLeafVoxels(byWholeMesh, [&](const Coord& voxel) {
        worst = std::max(worst, std::abs(whole.value(voxel) - byWholeMesh.value(voxel)));
    });
    EXPECT_LT(worst, 0.1 * lattice.voxelSize);
}

TEST(Bricks, AgreeOnALatticesDensityAndFragments) {
    const Lattice lattice{Vec3::Zero(), 0.125};
    const FieldPtr part = combine(
        BooleanOp::Union, {capsuleField({-3, 0, 0}, {3, 1, 2}, 2.7), capsuleField({0, 0, 0}, {2, -9, 3}, 0.6),
                           boxField(cubeAround(1.6, {0, 7, 0}))});
    const FieldPtr core = capsuleField({-3, 0, 0}, {3, 1, 2}, 2.2);
    for (const auto& [tile, skin] : {std::pair("bcc", false), {"schwarz-p", false}, {"gyroid", true}}) {
        const auto infill = std::make_shared<Infill>(
            InfillOptions{.tile = tileNamed(tile).value(), .cellSize = Vec3::Constant(2.5), .density = 0.25},
            part->bounds(), *fieldBody(skin ? core : part));
        const FilledGrid whole =
            fill(levelSetOf(*part, lattice), skin ? std::optional(levelSetOf(*core, lattice)) : std::nullopt,
                 *infill);
        FillReport report;
        const auto keep = [&](const FillReport& made) { report = made; };
        const int passes =
            expectBricksOf(whole.grid,
                           *fill(levelSetBricks(part, lattice),
                                 skin ? levelSetWindow(core, lattice) : nullptr, infill, {}, keep),
                           32);
        EXPECT_EQ(report.density, whole.report.density) << tile;
        EXPECT_EQ(report.fragments, whole.report.fragments) << tile;
        EXPECT_TRUE(skin || (passes > 1 && report.fragments > 0)) << tile;
    }
}

TEST(Bricks, HoldTheMicrostructureOfTubes) {
    for (const char* tile : {"cross-cube", "gyroid"}) {
        Tubes tubes = thesisJunction(60, 1, {-2, 5}, 6);
        tubes.layers = {{tileNamed(tile).value()}};
        const TubeSolid solid(tubes, {.voxelSize = 0.09});
        expectBricksOf(solid.grid(), *solid.bricks(), 64);
    }
}

TEST(Bricks, AgreeOnAScansHandlesAndStrays) {
    // A noisy lens, whose rim thins out, and a small ball that is a real object.
    std::mt19937 random(5);
    std::normal_distribution<double> normal;
    const auto gaussian = [&] { return Vec3{normal(random), normal(random), normal(random)}; };
    Points points;
    for (int i = 0; i < 30000; ++i) {
        const Vec3 direction = gaussian().normalized();
        const Vec3 radii = i % 20 == 0 ? Vec3::Constant(0.15) : Vec3(1, 1, 0.03);
        points.positions.emplace_back(direction.cwiseProduct(radii) + Vec3(0, 0, i % 20 == 0 ? 0.5 : 0) +
                                      0.006 * gaussian());
        points.normals.emplace_back(direction.cwiseQuotient(radii).normalized().cast<float>());
    }
    const ReconstructOptions options{.voxelSize = 0.015};
    const Reconstruction whole = reconstruct(points, options);
    EXPECT_GT(whole.report.handlesRemoved, 0);
    EXPECT_GT(whole.report.straysRemoved, 0);
    EXPECT_EQ(expectBricksOf(whole.grid, *reconstructInBricks(points, options), 32), 3);
}

TEST(Bricks, JoinPiecesThatWindThroughMany) {
    const Distance ring = torus(1, 0.1);
    const Distance ballInIt = ball(0.3);
    const Grid grid = gridOf([&](const Vec3& at) { return std::min(ring(at), ballInIt(at)); }, 1.2, 0.04);
    PartJoiner joiner;
    std::vector<double> voxels;
    for (int i = 0; i < 64; ++i) {
        const VoxelPieces pieces(grid, cubeAt(16 * Coord(i / 16, i / 4 % 4, i % 4).array() - 32, 16));
        joiner.add(pieces.pieces().size(), pieces.links());
        for (const VoxelPieces::Piece& piece : pieces.pieces())
            voxels.push_back(static_cast<double>(piece.voxels));
    }
    const Indices wholeOf = joiner.finish();
    std::map<std::uint32_t, double> byWhole;
    for (size_t i = 0; i < voxels.size(); ++i) {
        if (voxels[i] > 0) byWhole[wholeOf[i]] += voxels[i] * std::pow(0.04, 3);
    }
    ASSERT_EQ(byWhole.size(), 2);
    EXPECT_NEAR(byWhole.begin()->second, 2 * kPi * kPi * 0.01, 0.015);
    EXPECT_NEAR(byWhole.rbegin()->second, ballVolume(0.3), 0.005);
}

}  // namespace
}  // namespace vdbtools::test
