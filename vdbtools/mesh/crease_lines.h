#pragma once

#include "vdbtools/mesh/half_edges.h"

namespace vdbtools {

/// A mesh's sharp edges, as chains of vertices between corners, while vertices are taken out of it.
class CreaseLines {
public:
    CreaseLines(const Mesh& mesh, const HalfEdges& edges);

    /// Whether merging a vertex into a neighbour leaves the creases and the corners where they are.
    bool allows(std::uint32_t gone, std::uint32_t kept) const {
        return links_[gone] == kSmooth || links_[gone][0] == kept || links_[gone][1] == kept;
    }

    /// Joins its neighbours along its crease, if it is on one.
    void remove(std::uint32_t vertex);

private:
    using Links = std::array<std::uint32_t, 2>;
    static constexpr Links kSmooth{HalfEdges::kNone, HalfEdges::kNone};
    static constexpr Links kCorner{HalfEdges::kNone, HalfEdges::kNone - 1};

    std::vector<Links> links_;
};

}  // namespace vdbtools
