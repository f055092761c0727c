#pragma once

// The first look that mendBand() takes at a leaf.

#include "vdbtools/grid/lattice.h"

namespace vdbtools::detail {

// In voxels.
inline constexpr float kZeroDepth = 1e-3F;
inline constexpr float kSpeckDepth = 0.6F;

/// A leaf's values with one voxel round it. z runs fastest.
inline constexpr int kPaddedSide = kLeafSize + 2;
using PaddedLeaf = std::array<float, size_t{kPaddedSide} * kPaddedSide * kPaddedSide>;

/// What is worth a closer look in a row of a leaf, with a bit for each z.
struct RowSuspects {
    std::uint8_t dips;  ///< Near the surface, but with no neighbour that is much nearer.
    std::uint8_t onSurface;
    std::uint8_t shallowPeaks;
};

using LeafSuspects = std::array<RowSuspects, size_t{kLeafSize} * kLeafSize>;

LeafSuspects findSuspects(const PaddedLeaf& values, float voxelSize);

}  // namespace vdbtools::detail
