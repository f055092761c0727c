#pragma once

// What the filters of solids and of volumes share.

#include "vdbtools/grid/filter.h"

namespace vdbtools::detail {

// Weights from -n to n voxels, which add up to one. The sizes are in voxels.

std::vector<double> gaussianWeights(double sigma, double reach);
std::vector<double> meanWeights(double radius);

/// @throws InvalidArgument; TooLarge if the radius is too many voxels of that size.
void checkSmoothing(const SmoothOptions& options, double voxelSize);

}  // namespace vdbtools::detail
