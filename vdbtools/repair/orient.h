#pragma once

#include "vdbtools/mesh/edges.h"

namespace vdbtools::mend {

/// Triangles that belong to one surface.
struct Patches {
    Indices ofTriangle;  ///< From 0 to count - 1.
    size_t count = 0;
};

/// From any number for each triangle. Patches count from zero, in the order of their first triangles.
Patches numbered(const Indices& roots);

/// Two triangles that are neighbours on a surface.
struct Link {
    std::uint32_t first;
    std::uint32_t second;
    bool agree;  ///< They are wound the same way.
    double weight;
};

/// Drops repeated triangles, and pairs that face each other. A mesh that has two sides throughout keeps one.
/// Returns how many went.
size_t dropRepeats(Mesh& mesh);

/// `twoSided` gets one of each pair of which neither was kept.
size_t dropRepeats(Mesh& mesh, Mesh& twoSided);

/// The triangles that edges join and that are wound alike.
Patches findPatches(const Mesh& mesh, const Groups& edges);

/// The links between those patches. Where more than two triangles meet, the straightest pairs are linked.
std::vector<Link> linksAtEdges(const Mesh& mesh, const Groups& edges, const Patches& patches);

/// Merges linked patches, the heaviest links first, and winds each as most of its area is. Returns how many
/// triangles were flipped.
size_t joinPatches(Mesh& mesh, Patches& patches, const std::vector<Link>& links);

}  // namespace vdbtools::mend
