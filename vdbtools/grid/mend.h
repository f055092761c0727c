#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// Makes a proper level set of distances that are exact in most places, and leaves those as they are.
///
/// It redistances round the `stale` leaves, and round any where the values dip with no surface near: the
/// traces of walls within the solid. Films with no thickness, as where a cut ends flush with a face, go.
Grid mendBand(const Grid& grid, const std::vector<Coord>& stale = {}, const Context& context = {});

}  // namespace vdbtools
