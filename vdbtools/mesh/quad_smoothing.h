#pragma once

#include "vdbtools/mesh/quad_net.h"

namespace vdbtools {

/// Slides every vertex along the zero set, so that the quads become more like squares.
void relax(QuadNet& net, const ZeroSet& surface, int sweeps, const Context& context);

/// Searches for better places for the vertices of the worst quads. Returns how many quads stay inverted,
/// against their own normal or the zero set's.
size_t untangle(QuadNet& net, const ZeroSet& surface, const Context& context);

}  // namespace vdbtools
