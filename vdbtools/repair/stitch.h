#pragma once

#include "vdbtools/mesh/topology.h"
#include "vdbtools/repair/border.h"

namespace vdbtools::mend {

/// A soup as surfaces that are each wound one way, across their cracks too.
struct Stitched {
    Mesh mesh;
    Patches patches;
    Border border;
    std::vector<std::optional<Mate>> mates;  ///< Of the border's edges.
    EdgeFaults edgeFaults;                   ///< As it came.
    size_t repeats = 0;
    size_t flipped = 0;
    Mesh twoSided{};  ///< Triangles that were there both ways round, and are no longer in `mesh`.
};

/// Whether a fair share of a loop runs beside loops other than itself and `partner`.
bool isCrack(const Stitched& soup, size_t loop, size_t partner);

/// The soup is welded and not empty. `crackWidth` is as findMates()'s reach.
Stitched stitch(Mesh soup, std::optional<double> crackWidth = {});

}  // namespace vdbtools::mend
