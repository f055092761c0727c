#pragma once

#include "vdbtools/grid/edit.h"

namespace vdbtools {

struct HandleRepair {
    VoxelEdits edits;
    size_t handles = 0;  ///< How many they remove.
};

/// Where a fin or a slit thins to less than a voxel, sampling riddles it with pinholes and bridges. These
/// edits remove them, by moving the surface a voxel at most, within three voxels of each. They never part
/// or join pieces of material that reach further than that, and wider tunnels and handles stay.
HandleRepair removeTinyHandles(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
