#pragma once

#include <algorithm>
#include <limits>

#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// For each x and y from 0 to 8, a bit for each z from 0 to 8 that is set if the voxel is inside.
using InsideRows = std::array<std::array<std::uint16_t, kLeafSize + 1>, kLeafSize + 1>;

/// Bit `8 * axis + z` is set if the sign changes from voxel (x, y, z) to the next along that axis.
inline unsigned crossedEdges(const InsideRows& rows, int x, int y) {
    const unsigned row = rows[x][y];
    return ((row ^ rows[x + 1][y]) & 0xFF) | ((row ^ rows[x][y + 1]) & 0xFF) << 8 |
           ((row ^ row >> 1) & 0xFF) << 16;
}

/// A block and those next to it, for stencils that do not care what is a leaf and what is a tile.
class Neighbourhood {
public:
    /// Has the block at `origin` and the seven after it: voxels from 0 to 15 on each axis.
    Neighbourhood(const Grid& grid, const Coord& origin);

    /// Adds the blocks before it: voxels from -8 on.
    void extendBackward() {
        for (int i = 0; i < 27; ++i) {
            const Coord step = neighbourStep(i);
            if (step.minCoeff() < 0) fetch(kLeafSize * step);
        }
    }

    const Block& blockAt(const Coord& voxel) const { return blocks_[slot(voxel)]; }

    /// Finite, and small enough to subtract. NaN comes out as the greatest value, so it is outside.
    static float tamed(float value) {
        constexpr float kGreatest = std::numeric_limits<float>::max() / 8;
        const float capped = value < kGreatest ? value : kGreatest;
        return capped > -kGreatest ? capped : -kGreatest;
    }

    float operator()(const Coord& voxel) const {
        const Block& block = blockAt(voxel);
        return tamed(block.values != nullptr ? block.values[leafIndex(voxel)] : block.fill);
    }

    /// In leaves, values up to `level` count as inside.
    InsideRows insideRows(float level = 0) const;

private:
    static int slot(const Coord& voxel) {
        return 9 * (voxel.x() >> 3) + 3 * (voxel.y() >> 3) + (voxel.z() >> 3) + 13;
    }

    void fetch(const Coord& offset) { blocks_[slot(offset)] = grid_.block(origin_ + offset); }

    const Grid& grid_;
    Coord origin_;
    std::array<Block, 27> blocks_;
};

}  // namespace vdbtools
