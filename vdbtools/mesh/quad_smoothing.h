#pragma once

#include "vdbtools/mesh/facet_finder.h"
#include "vdbtools/mesh/quad_net.h"

namespace vdbtools {

/// Slides every vertex along the zero set, so that the quads become more like squares.
void relax(QuadNet& net, const ZeroSet& surface, int sweeps, const Context& context);

/// The quick part of untangle(), which looks only at the quads' own shapes and their vertices' normals.
void mendShapes(QuadNet& net, const ZeroSet& surface, const FacetFinder& facets, const Context& context);

struct Tangles {
    size_t folded = 0;   ///< Quads with a corner that is inverted against their own normal.
    size_t averted = 0;  ///< Other quads with one that is so against the zero set's.
};

/// Searches for better places for the vertices of the worst quads. Returns what it could not mend.
Tangles untangle(QuadNet& net, const ZeroSet& surface, const FacetFinder& facets, const Context& context);

}  // namespace vdbtools
