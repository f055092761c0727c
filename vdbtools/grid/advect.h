#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

struct AdvectOptions {
    std::string grid{};  ///< The name of the velocities; empty: the only grid of vectors.
    double time = 1;     ///< Negative goes back.
};

/// Carries a level set of cubic voxels along a steady flow. Velocities are in world units for each unit of
/// time, on any linear transform, staggered or not; beyond their voxels the background holds.
/// @throws BadInput, InvalidArgument, EmptyResult or TooLarge
Grid advect(const Grid& solid, const GridSet& velocities, const AdvectOptions& options = {},
            const Context& context = {});

namespace detail {

/// Moves places back to where advect() took them from, for a solid with voxels of that size.
void traceBack(std::span<Vec3> places, const GridSet& velocities, const AdvectOptions& options,
               double voxelSize, const Context& context);

}  // namespace detail

}  // namespace vdbtools
