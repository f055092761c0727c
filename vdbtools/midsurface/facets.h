#pragma once

// Which Voronoi facets belong to the surface.
#include "vdbtools/midsurface/diagram.h"

namespace vdbtools::medial {

/// For each chord, whether its facet is kept.
using Kept = std::vector<char>;

/// A sample at each end of a chord.
using Ends = std::array<const Sample*, 2>;

/// Those whose normals differ the most.
Ends mostUnlike(const Diagram& diagram, size_t chord);

/// The samples at a chord's ends that are the two sides of a wall, if any are.
std::optional<Ends> wallEnds(const Diagram& diagram, size_t chord);

/// The facets of the whole medial surface.
Kept medialFacets(const Diagram& diagram);

/// Those between the two sides of walls and in their joints, with no branch toward a convex edge.
Kept shellFacets(const Diagram& diagram, const Part& part);

inline int keptIn(const Diagram::Face& face, const Kept& kept) {
    return kept[face.chords[0]] + kept[face.chords[1]] + kept[face.chords[2]];
}

}  // namespace vdbtools::medial
