#pragma once

// Other triangles for the same vertices, which keep the mesh a manifold.

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

// NOLINTNEXTLINE(bugprone-exception-escape): moving a small vector allocates nothing.
struct Rewiring {
    IndexRing gone;
    std::vector<SeamTriangle> made;  ///< No more than are gone.
};

/// All ways to turn one of a whole vertex's edges, or to merge it into a neighbour.
std::vector<Rewiring> turnsAndMerges(const Seams& seams, std::uint32_t vertex);

/// Cuts out some whole vertices, and closes each hole with the least area. Unlike the other edits, it can
/// part a thread or plug a pinhole.
std::optional<Rewiring> excision(const Seams& seams, IndexRing vertices);

}  // namespace vdbtools
