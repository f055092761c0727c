#pragma once

#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// Changes a block's values so that walls, pins, gaps and wedges that are thinner than a cell are just thick
/// enough for the lattice to hold them. Their vertices then go back onto the true surface like any others.
void widenThinParts(const Surface& surface, const Lattice& lattice, const Coord& origin, BlockValues& values);

}  // namespace vdbtools
