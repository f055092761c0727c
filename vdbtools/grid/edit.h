#pragma once

#include <map>

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

/// New values for a few voxels.
using VoxelEdits = std::map<Coord, float, CoordLess>;

/// A copy of a level set with the edits made, and the band redistanced round them and round the leaves
/// `edited`. The voxels beside the surface keep their values, so it moves only where it was edited.
/// A grid that nothing else refers to is not copied.
Grid withEdits(Grid solid, const VoxelEdits& edits, const Context& context = {},
               std::vector<Coord> edited = {});

/// The same voxels as a grid of no class, for distances that have no sign and so bound no solid.
GridSet unclassedSet(const Grid& grid, const std::string& name);

}  // namespace vdbtools
