#pragma once

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// Which triangles adjoin. Side `3 * t + i` runs from corner i of triangle t to the next.
struct HalfEdges {
    static constexpr std::uint32_t kNone = 0xFFFFFFFF;

    explicit HalfEdges(const Mesh& mesh);

    static std::uint32_t next(std::uint32_t side) { return side % 3 == 2 ? side - 2 : side + 1; }
    static std::uint32_t previous(std::uint32_t side) { return side % 3 == 0 ? side + 2 : side - 1; }
    std::uint32_t head(std::uint32_t side) const { return tails[next(side)]; }

    /// Calls `visit` with the sides that leave a vertex, anticlockwise. Returns whether they close a ring.
    template <class Visit>
    bool forFan(std::uint32_t vertex, const Visit& visit) const {
        std::uint32_t side = firstSides[vertex];
        while (side != kNone) {
            visit(side);
            side = twins[previous(side)];
            if (side == firstSides[vertex]) return true;
        }
        return false;
    }

    Indices tails;

    /// The side that runs back. There is none unless just two triangles, wound alike, share the edge.
    Indices twins;

    /// Where each vertex's fan starts. There is none if its triangles do not form a single fan.
    Indices firstSides;
};

}  // namespace vdbtools
