#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// Removes the pieces of material, and fills the voids, that hold the given voxels. As in the mesher,
/// material connects through the voxels' faces, and empty space through their edges too. No seed may be in
/// the open space round the solid. Time follows the volume that changes.
Grid invertRegions(const Grid& solid, const std::vector<Coord>& seeds, const Context& context = {});

}  // namespace vdbtools
