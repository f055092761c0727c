#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/quad_mesh.h"

namespace vdbtools {

/// The block model: the outer faces of a cube round each inside voxel. They are closed, manifold and wound
/// outward. Where cubes touch only along an edge or at a corner, the vertices are split and moved a tiny way
/// apart, so no two share a position. The mesh is empty if no voxel is inside.
/// @throws TooLarge
QuadMesh meshVoxels(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
