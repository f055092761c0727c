#pragma once

// Distances from a spine's many short lines.

#include "vdbtools/field/strut_kernel.h"

namespace vdbtools::detail {

/// A few lines that mostly follow each other, with a lane for each. The last is repeated to fill it.
struct LineBundle {
    static constexpr size_t kSize = 8;
    using Lanes = std::array<float, kSize>;

    std::array<Lanes, 3> from;
    std::array<Lanes, 3> axis;
    Lanes length;
    unsigned count;
    LocalStrut chord;  ///< The lines and its axis are within its radius of each other.
};

/// Finds the distances from the `chosen` bundles, whose origin is at `shift` from the batch's, at least of
/// the points whose `keys` are below `limit`. Others may be left as they are.
void findLineDistances(const LineBundle* bundles, std::span<const std::uint32_t> chosen, const Vec3f& shift,
                       const Batch& points, const float* keys, float limit, float* distances);

}  // namespace vdbtools::detail
