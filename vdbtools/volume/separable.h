#pragma once

// Weighted sums along each axis in turn, for blurs and for resampling between parallel lattices.

#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// The weights of a run of voxels. They add up to one.
struct Taps {
    int first = 0;
    std::vector<double> weights{};
};

struct AxisFilter {
    /// The result's voxel `i` lies at `scale * i + shift` among the source's, and has no taps beyond `reach`
    /// of that.
    double scale = 1;
    double shift = 0;
    double reach = 0;
    std::function<Taps(int voxel, int component)> tapsOf{};
};

/// Of a source that holds no labels. A voxel of the result is active if any of its taps is.
Voxels filteredByAxes(Voxels source, const VoxelLayout& layout, const std::array<AxisFilter, 3>& filters,
                      const Context& context);

/// The weighted sum of planes of 64 numbers, one for each weight. If they are all equal, it is just that.
void sumPlanes(const float* const* planes, std::span<const double> weights, float* sums);
void sumPlanes(const double* const* planes, std::span<const double> weights, double* sums);

}  // namespace vdbtools::detail
