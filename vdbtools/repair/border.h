#pragma once

#include <optional>

#include "vdbtools/repair/orient.h"

namespace vdbtools::mend {

/// A side that no other runs against.
struct BorderEdge {
    std::uint32_t tail;
    std::uint32_t head;
    std::uint32_t triangle;
    std::uint32_t loop;
    bool shared;  ///< Other triangles have this edge too.
};

inline Vec3 spanOf(const Mesh& mesh, const BorderEdge& edge) {
    return mesh.vertices[edge.head] - mesh.vertices[edge.tail];
}

/// As many edges leave each vertex as reach it, so they form loops, whatever the mesh.
struct Border {
    std::vector<BorderEdge> edges;  ///< Loop after loop, each in order.
    std::vector<Range> loops;       ///< None passes a vertex twice.
};

Border findBorder(const Mesh& mesh, const Groups& edges);

/// In the triangle's plane, the unit vector that leads away from it across the edge.
Vec3 outwardOf(const Mesh& mesh, const BorderEdge& edge);

/// The edges, as segments for a TriangleTree.
Mesh segmentsOf(const Mesh& mesh, std::span<const BorderEdge> edges);

/// The other bank of a crack.
struct Mate {
    std::uint32_t edge;
    Vec3 gap;  ///< From this edge's middle to there.
};

/// For each edge, the nearest that runs beside it, if one does within `reach`. By default that is a tenth of
/// the loop's size, or more for a tiny loop.
std::vector<std::optional<Mate>> findMates(const Mesh& mesh, const Border& border, const Patches& patches,
                                           std::optional<double> reach);

std::vector<Link> linksAtCracks(const Mesh& mesh, const Border& border,
                                const std::vector<std::optional<Mate>>& mates);

}  // namespace vdbtools::mend
