#pragma once

// Leaf-sized views of a grid, for kernels that do not care what is a leaf and what is a tile.

#include <algorithm>
#include <limits>

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// A sorted set of leaf origins.
class BlockSet {
public:
    explicit BlockSet(std::vector<Coord> origins);

    size_t size() const { return origins_.size(); }
    const Coord& operator[](size_t i) const { return origins_[i]; }

    /// The position of `origin`, or size() if it is absent.
    size_t find(const Coord& origin) const;

    /// With the neighbours from `low` to `high` leaves away, on every axis.
    BlockSet dilated(int low, int high) const;

    BlockSet joined(const BlockSet& other) const;

private:
    std::vector<Coord> origins_;
};

/// Blocks that hold the first corner of every cell in which the sign changes, even between two tiles.
/// @throws TooLarge
BlockSet surfaceBlocks(const Grid& grid, const Context& context);

/// For each x and y from 0 to 8, a bit for each z from 0 to 8 that is set if the voxel is inside.
using InsideRows = std::array<std::array<std::uint16_t, kLeafSize + 1>, kLeafSize + 1>;

/// Bit `8 * axis + z` is set if the sign changes from voxel (x, y, z) to the next along that axis.
inline unsigned crossedEdges(const InsideRows& rows, int x, int y) {
    const unsigned row = rows[x][y];
    return ((row ^ rows[x + 1][y]) & 0xFF) | ((row ^ rows[x][y + 1]) & 0xFF) << 8 | ((row ^ row >> 1) & 0xFF) << 16;
}

/// A block's values with `Low` more voxels before it and `High` after it. All are finite.
template <int Low, int High>
class Halo {
public:
    static constexpr int kSide = Low + kLeafSize + High;
    static constexpr std::array<int, 3> kStride{kSide * kSide, kSide, 1};

    /// In leaves, values up to `level` count as inside.
    Halo(const Grid& grid, const Coord& origin, float level = 0) : level_(level) {
        const CoordBox wanted(Coord::Constant(-Low), Coord::Constant(kLeafSize - 1 + High));
        constexpr int kFirst = Low > 0 ? -kLeafSize : 0;
        for (int x = kFirst; x <= kLeafSize; x += kLeafSize) {
            for (int y = kFirst; y <= kLeafSize; y += kLeafSize) {
                for (int z = kFirst; z <= kLeafSize; z += kLeafSize) {
                    const Coord offset(x, y, z);
                    copy(grid.block(origin + offset), wanted.intersection(cubeAt(offset, kLeafSize)));
                }
            }
        }
        // NaN comes out as the greatest value, so it is outside.
        constexpr float kGreatest = std::numeric_limits<float>::max() / 8;
        for (float& value : values_) value = std::max(-kGreatest, std::min(kGreatest, value));
    }

    /// The voxel at an offset from the block's origin. Its neighbours are kStride away.
    const float* at(int x, int y, int z) const { return &values_[index(x, y, z)]; }

    InsideRows insideRows() const {
        InsideRows rows;
        for (int x = 0; x <= kLeafSize; ++x) {
            for (int y = 0; y <= kLeafSize; ++y) {
                unsigned row = 0;
                for (int z = 0; z <= kLeafSize; ++z) row |= unsigned{*at(x, y, z) <= level_} << z;
                rows[x][y] = static_cast<std::uint16_t>(row);
            }
        }
        return rows;
    }

private:
    static int index(int x, int y, int z) { return ((x + Low) * kSide + y + Low) * kSide + z + Low; }

    void copy(const Block& block, const CoordBox& part) {
        const float fill = block.fill > 0 ? std::max(block.fill, 2 * level_) : block.fill;
        const int z = part.min().z();
        const int length = part.max().z() - z + 1;
        for (int x = part.min().x(); x <= part.max().x(); ++x) {
            for (int y = part.min().y(); y <= part.max().y(); ++y) {
                float* row = &values_[index(x, y, z)];
                const float* from = block.values != nullptr ? block.values + leafIndex({x, y, z}) : nullptr;
                for (int i = 0; i < length; ++i) row[i] = from != nullptr ? from[i] : fill;
            }
        }
    }

    float level_;
    std::array<float, size_t{kSide} * kSide * kSide> values_;
};

}  // namespace vdbtools
