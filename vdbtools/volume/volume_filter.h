#pragma once

// Blurs and cuts of volumes. volume/resample.h says what all such operators have in common.

#include "vdbtools/grid/filter.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools {

/// The Gaussian and the mean keep a grid's integral, and its active region grows by their reach. Labels take
/// the commonest value near them, whatever the filter. Curvature flow is a Gaussian for all but level sets.
/// @throws BadInput if the pattern names a grid that is not there; InvalidArgument; TooLarge.
GridSet smoothVolumes(GridSet grids, const std::string& pattern, const SmoothOptions& options,
                      const Context& context = {});

/// Voxels whose centres are cut away become the inactive background. A level set's cut is closed.
/// @throws as smoothVolumes() does.
GridSet clipVolumes(GridSet grids, const std::string& pattern, const ClipOptions& options,
                    const Context& context = {});

}  // namespace vdbtools
