#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// The triangles of a grid's zero set. Whatever the grid holds, they are closed, manifold and wound
/// outward, and no two vertices share a position. Each vertex is where the values cross zero on an edge
/// between two voxels. The mesh is empty if no voxel is inside.
/// @throws TooLarge
Mesh meshGrid(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
