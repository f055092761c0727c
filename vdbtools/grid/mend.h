#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

struct MendOptions {
    std::vector<Coord> stale{};  ///< Leaves whose values are known not to be distances.
    bool keepSpecks = false;
    bool keepDips = false;  ///< For a field that has no walls within it, such as that of thin struts.
    /// For a field that has no thin tips, such as that of balls. Bubbles still go.
    bool keepDroplets = false;
};

/// Makes a proper level set of distances that are exact in most places, and leaves those as they are.
///
/// It redistances round the stale leaves, and round any where the values dip with no surface near: the
/// traces of walls within the solid. Films with no thickness, as where a cut ends flush with a face, go.
/// So do the specks and bubbles of a few voxels that sampling leaves where a tip or a crevice thins out.
/// Droplets and bubbles that stand clear of all else stay.
Grid mendBand(Grid grid, const MendOptions& options = {}, const Context& context = {});

inline constexpr int kMostSpeckVoxels = 48;

/// Whether something that may be a speck runs from the border of `known` into `wanted`, so that the voxels
/// within `known` cannot settle what becomes of it.
bool speckMayReach(const Grid& grid, const CoordBox& known, const CoordBox& wanted);

}  // namespace vdbtools
