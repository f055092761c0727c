#pragma once

#include <array>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// A number for each voxel, such that those of any patch of voxels spread evenly over all 32 bits. The steps
/// are 2³² over the first three powers of the root of x⁴ = x + 1, as in the R3 sequence.
inline std::uint32_t ditherValue(const Eigen::Vector3i& voxel) {
    const Eigen::Vector3<std::uint32_t> steps(3518319155U, 2882110345U, 2360945575U);
    return voxel.cast<std::uint32_t>().dot(steps);
}

namespace detail {

/// The R3 sequence: multiples of these fill a unit cube evenly.
inline constexpr std::array kEvenStrides{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};

}  // namespace detail

}  // namespace vdbtools
