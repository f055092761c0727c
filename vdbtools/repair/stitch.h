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
};

/// The mesh is welded and not empty. `crackWidth` is as findMates()'s reach.
Stitched stitch(Mesh mesh, std::optional<double> crackWidth = {});

}  // namespace vdbtools::mend
