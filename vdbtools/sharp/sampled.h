#pragma once

// Surfaces of meshes and grids.

#include "vdbtools/grid/grid.h"
#include "vdbtools/repair/mesh_solid.h"
#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// The distance to a solid's triangles, less `offset`. Those buried within it are passed over as far as a
/// `voxel` down; deeper in, only an exact solid has true distances.
SurfacePtr meshSurface(std::shared_ptr<const MeshSolid> solid, double offset, double voxel);

/// A proper level set's surface, with the creases that the distances in its band point at.
SurfacePtr gridSurface(const Grid& solid);

/// The blocks of a proper level set, and the single points of the exact surface that it was made from.
SurfacePtr sampledSurface(const Grid& solid, SurfacePtr exact);

}  // namespace vdbtools
