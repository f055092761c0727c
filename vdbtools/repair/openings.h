#pragma once

#include "vdbtools/repair/stitch.h"

namespace vdbtools::mend {

/// A loop of the border that one cap closes, or two that a band joins.
using Hole = std::vector<Range>;

struct Openings {
    std::vector<Hole> holes;
    std::vector<BorderEdge> cracks;  ///< Of the loops that run beside several others.
};

/// Two loops make one hole where a ring of the surface is missing, such as the rim of a cup.
Openings findOpenings(const Stitched& soup);

/// A loop's corners and normals, as capHole() takes them.
Points rimOf(const Stitched& soup, Range loop);

/// Merges the patches that border on one hole.
void joinRoundHoles(Stitched& soup, const std::vector<Hole>& holes);

}  // namespace vdbtools::mend
