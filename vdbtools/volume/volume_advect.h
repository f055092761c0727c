#pragma once

// Volumes in a flow. volume/resample.h says what all such operators have in common.

#include "vdbtools/grid/advect.h"

namespace vdbtools {

/// Traces each voxel back along a steady flow, and takes the value there by cubic interpolation that makes no
/// new extremes. Labels take the nearest voxel's. The active region goes with the flow.
/// @throws BadInput if a grid is not there, or if a velocity is not finite; TooLarge.
GridSet advectVolumes(GridSet grids, const std::string& pattern, const GridSet& velocities,
                      const AdvectOptions& options, const Context& context = {});

struct RetimeOptions {
    double amount = 0.5;         ///< From 0, the first frame, to 1.
    std::string velocityGrid{};  ///< Empty: the only grid of vectors, or the one that is named as a velocity.
    std::optional<double>
        time{};  ///< Between the frames, in the velocities' unit. By default what fits them best.
};

struct Retimed {
    GridSet grids;
    std::optional<double> time;  ///< That was used; none if no flow was.
};

/// The frame between two. Each is carried there along its own flow, and the two are then mixed.
/// @throws as advectVolumes() does.
Retimed retime(const GridSet& first, const GridSet& second, const RetimeOptions& options,
               const Context& context = {});

}  // namespace vdbtools
