#pragma once

// Graphs of struts as solids.

#include "vdbtools/core/beams.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

Bounds boundsOf(const BeamModel& model);

/// A round size of two fifths of a thin strut's radius, as far as that is affordable.
double chooseVoxelSize(const BeamModel& model);

/// Warns if struts are thinner than the voxels.
/// @throws BadInput; EmptyResult; TooLarge
Grid voxelise(const BeamModel& model, const Lattice& lattice, const Context& context = {});

}  // namespace vdbtools
