#pragma once

#include "vdbtools/grid/edit.h"

namespace vdbtools {

/// As in the mesher, material connects through the voxels' faces, and empty space through their edges too.
inline bool connects(const Coord& step, bool material) {
    return step.squaredNorm() <= (material ? 1 : 2);
}

/// The edits that remove the pieces of material, and fill the voids, that hold the given voxels. This is for
/// small regions: time and memory follow their volume.
/// @throws InvalidArgument if a seed is in the open space round the solid.
VoxelEdits invertRegions(const Grid& solid, const std::vector<Coord>& seeds, const Context& context = {});

}  // namespace vdbtools
