#pragma once

// What all the meshers of grids agree on.

#include "vdbtools/grid/blocks.h"

namespace vdbtools {

/// In leaves, values up to this are inside: rounding must not decide the sign on a face in a grid plane.
inline float insideLevel(const Grid& grid) {
    return 1e-5F * std::min(grid.background(), static_cast<float>(3 * grid.voxelSize()));
}

/// How far, in voxels, vertices stay from a place where they would coincide, at the latest as an STL's
/// floats. Welding them would pinch the mesh.
inline double vertexClearance(const Grid& grid, const BlockSet& blocks) {
    constexpr double kLeast = 2.5e-4;
    constexpr double kMost = 0.03;
    CoordBox voxels;
    for (size_t i = 0; i < blocks.size(); ++i) voxels.extend(cubeAt(blocks[i], kLeafSize));
    const Bounds world = voxels.cast<double>().transformed(grid.indexToWorld());
    const double needed = 2 * floatSpacing(world) / grid.voxelSize();
    // Beyond kMost, floats cannot hold the shape anyway.
    return needed < kMost ? std::max(needed, kLeast) : kLeast;
}

}  // namespace vdbtools
