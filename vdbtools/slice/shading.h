#pragma once

#include "vdbtools/slice/layer.h"

namespace vdbtools {

struct Shading {
    float leastSlope;  ///< The change of value over one voxel is taken to be between these.
    float mostSlope;
};

/// Turns a block of values, with x fastest, into the greys of a slab from pixel (x, y) on. `values` has one
/// readable number before it and one after.
void shadeBlock(const float* values, const Shading& shading, int x, int y, Slab& slab);

}  // namespace vdbtools
