#include "vdbtools/slice/brick_fragments.h"

#include <set>

#include "vdbtools/brick/brick_surface.h"
#include "vdbtools/brick/message.h"
#include "vdbtools/brick/voxel_pieces.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools {
namespace {

using BrickPieces = std::vector<VoxelPieces::Piece>;
using Home = std::optional<std::uint32_t>;

/// A brick's pieces of the lattice and of the part, and which of the latter holds each of the former.
void describePieces(const Grid& filled, const Grid& part, const CoordBox& brick, MessageWriter& findings) {
    const VoxelPieces own(filled, brick);
    const VoxelPieces round(part, brick);
    std::vector<Home> homes(own.pieces().size());
    own.forRuns([&](const Coord& first, int length, std::uint32_t piece) {
        if (!homes[piece]) homes[piece] = round.pieceAt(first + Coord(0, 0, length / 2));
    });
    findings(own.pieces(), own.links(), round.pieces(), round.links(), homes);
}

/// The pieces of all bricks. Each whole ends up in the place of its first part, and the others are left
/// empty.
struct JoinedPieces {
    BrickPieces all;
    PartJoiner joiner;
    Indices wholeOf;

    std::uint32_t read(MessageReader& findings) {
        BrickPieces pieces;
        std::vector<BrickLink> links;
        findings(pieces, links);
        all.insert(all.end(), pieces.begin(), pieces.end());
        return joiner.add(pieces.size(), links);
    }

    PieceJudge::Piece whole(size_t part) const { return {wholeOf[part], all[wholeOf[part]].voxels}; }

    void join() {
        wholeOf = joiner.finish();
        for (size_t i = 0; i < all.size(); ++i) {
            if (wholeOf[i] == i) continue;
            all[wholeOf[i]].box.extend(all[i].box);
            all[wholeOf[i]].voxels += std::exchange(all[i].voxels, 0);
        }
    }
};

Fragments judgePieces(std::vector<MessageReader> findings, double voxelSize,
                      std::vector<LooseRegion>& loose) {
    JoinedPieces filled;
    JoinedPieces part;
    std::vector<Home> homes;
    for (MessageReader& brick : findings) {
        filled.read(brick);
        const std::uint32_t first = part.read(brick);
        std::vector<Home> own;
        brick(own);
        for (const Home& home : own) homes.push_back(home ? Home(first + *home) : std::nullopt);
    }
    filled.join();
    part.join();
    PieceJudge judge;
    for (size_t i = 0; i < homes.size(); ++i) {
        if (const Home home = homes[i]) judge.place(filled.whole(i), part.whole(*home));
    }

    Fragments found{.seeds = {}, .partPieces = judge.settle()};
    for (std::uint32_t i = 0; i < filled.all.size(); ++i) {
        const VoxelPieces::Piece& piece = filled.all[i];
        if (piece.voxels == 0) continue;
        const bool goes = judge.isLoose(i);
        if (goes) loose.push_back({piece.seed, piece.box});
        found.tally(piece.voxels, goes, std::pow(voxelSize, 3));
    }
    return found;
}

Grid withoutRegions(const GridWindow& source, const std::vector<LooseRegion>& loose, const CoordBox& voxels,
                    const Context& context) {
    const CoordBox reach = reachOf(loose, voxels);
    Grid grid = source(reach, context);
    if (loose.empty()) return grid;
    // The regions are clear of its sides, so what lies beyond those does not matter.
    const VoxelPieces pieces(grid, reach);
    std::set<std::uint32_t> going;
    for (const LooseRegion& region : loose) going.insert(pieces.pieceAt(region.seed).value());
    VoxelMasks masks;
    pieces.forRuns([&](Coord voxel, int length, std::uint32_t piece) {
        for (; going.contains(piece) && length > 0; --length, ++voxel.z())
            setBit(masks[alignDown(voxel, kLeafSize)], leafIndex(voxel), true);
    });
    return withVoxelsEmptied(grid, masks, context);
}

}  // namespace

Brick TrimmedBricks::make(const BrickOrder& order, const Context& context) const {
    double thickness = 0;
    std::vector<LooseRegion> loose;
    MessageReader(order.decisions)(thickness, loose);
    const Windows own = windows(thickness);
    const CoordBox wanted = withFarSides(order.voxels);
    const Grid filled = withoutRegions(own.filled, loose, wanted, context);
    const Grid part = own.part(wanted, context);

    const auto volumeOf = [&](const Grid& grid) {
        return volumeIn(grid, order.voxels, outline()->bounds().center(), context);
    };
    Volumes volumes;
    if (options_.measure) {
        volumes = {volumeOf(filled), volumeOf(part)};
        volumes.core = own.core ? volumeOf(own.core(wanted, context)) : volumes.part;
    }
    MessageWriter findings;
    findings(volumes);
    if (!options_.keepFragments && loose.empty()) describePieces(filled, part, order.voxels, findings);
    return {filled, findings.take()};
}

void TrimmedBricks::direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                           const Context& /*context*/) const {
    attempt(0, bricks, pass);
}

std::pair<Fragments, TrimmedBricks::Volumes> TrimmedBricks::attempt(double thickness,
                                                                    const std::vector<CoordBox>& bricks,
                                                                    const BrickPass& pass) const {
    std::vector<std::string> findings;
    std::vector<LooseRegion> loose;
    redoBricks(
        bricks, pass, [&](const CoordBox& /*brick*/) { return MessageWriter()(thickness, loose).take(); },
        findings);
    Volumes total;
    const auto addVolumes = [&] {
        total = {};
        std::vector<MessageReader> rest;
        for (const std::string& brick : findings) {
            Volumes own;
            rest.emplace_back(brick)(own);
            total = {total.filled + own.filled, total.part + own.part, total.core + own.core};
        }
        return rest;
    };
    std::vector<MessageReader> pieces = addVolumes();
    if (options_.keepFragments) return {{}, total};

    const Fragments fragments = judgePieces(std::move(pieces), lattice().voxelSize, loose);
    const auto decide = [&](const CoordBox& brick) -> std::optional<std::string> {
        const std::vector<LooseRegion> near = regionsNear(loose, withFarSides(brick));
        if (near.empty()) return std::nullopt;
        return MessageWriter()(thickness, near).take();
    };
    redoBricks(bricks, pass, decide, findings);
    addVolumes();
    return {fragments, total};
}

}  // namespace vdbtools
