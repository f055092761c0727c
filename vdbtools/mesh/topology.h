#pragma once

#include "vdbtools/mesh/edges.h"

namespace vdbtools {

/// Merges vertices at equal positions. Drops unused vertices, and triangles that lose a corner or have
/// one that is not finite. All else keeps its order.
Mesh weld(const Mesh& mesh);

/// Some of the triangles, with the vertices that they use.
Mesh partOf(const Mesh& mesh, const Indices& triangles);

/// Removes a few vertices that no triangle uses. The last ones take their places.
void dropVertices(Mesh& mesh, Indices unused);

struct EdgeFaults {
    std::size_t open = 0;         ///< Edges of one triangle.
    std::size_t nonManifold = 0;  ///< Edges of more than two.
    std::size_t misoriented = 0;  ///< Shared edges that are not run along equally often in each direction.

    /// Whether the triangles enclose a definite volume.
    bool closed() const { return open == 0 && misoriented == 0; }
};

EdgeFaults findEdgeFaults(const Mesh& mesh);
EdgeFaults findEdgeFaults(const Mesh& mesh, const Groups& edges);

/// The fans of triangles round the vertices. A manifold mesh has one at each.
std::size_t countFans(const Mesh& mesh);

/// Reverses every triangle.
void turnInsideOut(Mesh& mesh);

/// Adds the other's vertices and triangles, and welds nothing.
void append(Mesh& mesh, const Mesh& other);

}  // namespace vdbtools
