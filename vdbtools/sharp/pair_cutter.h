#pragma once

// A short cut for the commonest cells that CellCutter would get: those with two faces and at most one crease.

#include <boost/container/static_vector.hpp>

#include "vdbtools/sharp/cell_cutter.h"

namespace vdbtools::detail {

/// Whether a case is one sheet that crosses no wall twice. Only such cells can have one vertex each and
/// still make a manifold.
bool isSimpleCase(unsigned inside);

inline unsigned insideCorners(const CornerLevels& levels) {
    unsigned inside = 0;
    for (int i = 0; i < 8; ++i) inside |= static_cast<unsigned>(levels[i] < 0) << i;
    return inside;
}

struct PairCut {
    using Loop = boost::container::static_vector<CutVertex, 8>;

    std::array<bool, 2> shows{};

    /// If both show, they meet in a crease from one wall to another, and each loop begins and ends on that.
    /// They have the vertices that CellCutter finds on the cell's walls, but for those on the walls'
    /// diagonals.
    std::array<Loop, 2> loops{};
};

/// For the intersection of two faces if `all`, and otherwise for their union. None if the cell is not that
/// simple.
std::optional<PairCut> cutPair(const std::array<std::uint32_t, 2>& faces,
                               std::span<const CornerLevels> levels, bool all);

}  // namespace vdbtools::detail
