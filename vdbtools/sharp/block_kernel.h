#pragma once

// Arithmetic on all the points of a block. Each point is rounded alike, wherever in a block it is.

#include "vdbtools/sharp/cell_cutter.h"

namespace vdbtools::detail {

/// One face's values in a block.
struct BlockLevels {
    std::array<std::int32_t, kBlockPoints> levels;
    std::array<std::array<std::uint16_t, kBlockSide>, kBlockSide> inside;  ///< A bit for each z.
};

/// Each level is `scale * value + shift`, rounded down and capped at kGreatestLevel. NaN is outside.
void findLevels(const BlockValues& values, double scale, double shift, BlockLevels& block);

/// A block's points under a linear map are sums of one of these for each axis.
using BlockTerms = std::array<std::array<Vec3, kBlockSide>, 3>;

/// `scale` times how far the points are from the unit ball. With `slopes`, it is also divided by the length
/// of those over the point's own.
void sampleBall(const BlockTerms& points, const BlockTerms* slopes, double scale, BlockValues& values);

}  // namespace vdbtools::detail
