#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

inline constexpr int kMortonCells = 1 << 21;  ///< Along each axis.

/// A cell's place along the Morton curve, which keeps neighbours close together.
inline std::uint64_t mortonKey(const Eigen::Vector3i& cell) {
    const auto spread = [](std::uint64_t bits) {
        bits = (bits | bits << 32) & 0x001F'0000'0000'FFFF;
        bits = (bits | bits << 16) & 0x001F'0000'FF00'00FF;
        bits = (bits | bits << 8) & 0x100F'00F0'0F00'F00F;
        bits = (bits | bits << 4) & 0x10C3'0C30'C30C'30C3;
        return (bits | bits << 2) & 0x1249'2492'4924'9249;
    };
    return spread(cell.x()) | spread(cell.y()) << 1 | spread(cell.z()) << 2;
}

}  // namespace vdbtools
