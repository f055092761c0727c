#pragma once

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/quad_mesh.h"

namespace vdbtools {

struct QuadOptions {
    /// The side of a square with the quads' mean area, in world units. Without it, about a voxel.
    std::optional<double> elementSize{};
};

/// An all-quad mesh for finite elements (Yoo, 2006): the outer faces of a block model, projected onto the
/// zero set, refined and smoothed. It is closed, manifold and wound outward, and empty if no voxel is
/// inside. It warns if thin parts or holes are lost, or if a quad stays inverted.
/// @throws InvalidArgument, TooLarge, or EmptyResult if the elements are too large for the whole solid.
QuadMesh meshQuads(const Grid& solid, const QuadOptions& options = {}, const Context& context = {});

}  // namespace vdbtools
