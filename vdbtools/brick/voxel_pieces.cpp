#include "vdbtools/brick/voxel_pieces.h"

#include "vdbtools/core/runs.h"

namespace vdbtools {

VoxelPieces::VoxelPieces(const Grid& grid, const CoordBox& brick)
    : brick_(brick), size_(brick.sizes().array() + 2) {
    findRuns(grid);
    pieceOfRun_ = detail::labelRuns(runs_, rowStarts_, size_.y());
    forRuns([&](const Coord& first, int length, std::uint32_t piece) {
        if (piece == pieces_.size()) pieces_.push_back({first});
        const CoordBox own = brick_.intersection({first, first + Coord(0, 0, length - 1)});
        if (own.isEmpty()) return;
        pieces_[piece].box.extend(own);
        pieces_[piece].voxels += own.sizes().z() + 1;
    });
}

void VoxelPieces::findRuns(const Grid& grid) {
    const Coord leaves = size_.array() / kLeafSize + 1;
    std::vector<Block> blocks(leaves.y() * leaves.z());
    for (int x = 0; x < size_.x(); ++x) {
        for (int i = 0; x % kLeafSize == 0 && i < std::ssize(blocks); ++i)
            blocks[i] =
                grid.block(brick_.min() + Coord(x, i / leaves.z() * kLeafSize, i % leaves.z() * kLeafSize));
        for (int y = 0; y < size_.y(); ++y) {
            bool open = false;
            const auto reach = [&](int z, bool inside) {
                if (inside == std::exchange(open, inside)) return;
                inside ? runs_.push_back({z, size_.z()}) : void(runs_.back().last = z);
            };
            for (int z = 0; z < size_.z(); z += kLeafSize) {
                const Block& block = blocks[y / kLeafSize * leaves.z() + z / kLeafSize];
                if (block.values == nullptr) reach(z, isInside(block.fill));
                for (int i = 0; block.values != nullptr && i < std::min(kLeafSize, size_.z() - z); ++i)
                    reach(z + i, isInside(block.values[leafIndex({x, y, i})]));
            }
            rowStarts_.push_back(runs_.size());
        }
    }
}

std::optional<std::uint32_t> VoxelPieces::pieceAt(const Coord& voxel) const {
    const Coord at = voxel - brick_.min();
    for (const size_t i : runsOf(at.x() * size_.y() + at.y())) {
        if (runs_[i].last > at.z())
            return runs_[i].first <= at.z() ? std::optional(pieceOfRun_[i]) : std::nullopt;
    }
    return std::nullopt;
}

// The voxels of a side that have none before them in it, either way.
std::vector<BrickLink> VoxelPieces::links() const {
    std::vector<BrickLink> links;
    for (int side = 0; side < 6; ++side) {
        const int axis = side / 2;
        const int u = axis == 0 ? 1 : 0;
        const int v = axis == 2 ? 1 : 2;
        Coord voxel = brick_.min() + side % 2 * (size_[axis] - 1) * Coord::Unit(axis);
        std::vector<bool> before(size_[v]);
        for (; voxel[u] <= brick_.max()[u]; ++voxel[u]) {
            for (int i = 1; i < size_[v]; ++i) {
                voxel[v] = brick_.min()[v] + i - 1;
                const std::optional<std::uint32_t> piece = pieceAt(voxel);
                if (piece && !before[i] && !before[i - 1]) links.push_back({voxel, *piece});
                before[i] = piece.has_value();
            }
        }
    }
    return links;
}

}  // namespace vdbtools
