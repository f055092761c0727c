#pragma once

// What advection and retiming share.

#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// The named grid of vectors, or else the only one, or else the only one that has a velocity's name or is
/// staggered. One in a frustum comes on upright cubes. None if no name is given and there are no vectors.
/// @throws BadInput
std::optional<Voxels> velocitiesIn(const GridSet& grids, const std::string& name, const Context& context);

/// The grids of a pattern after that time in the flow.
GridSet carriedAlong(GridSet grids, const std::string& pattern, const Voxels& velocities, double time,
                     const Context& context);

}  // namespace vdbtools::detail
