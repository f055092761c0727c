#pragma once

// Attributes that jump across a mesh's edges, as texture coordinates and the colours of faces do. The mesh
// stays welded, and such an attribute has a row for each corner of each triangle.

#include "vdbtools/core/attributes.h"

namespace vdbtools::detail {

/// The attributes of `raw`, for `welded`, which is weld() of it. Those that have one value at each vertex are
/// then on the vertices.
Attributes weldedAttributes(const Mesh& raw, const Attributes& attributes, const Mesh& welded);

/// For the same mesh after turnInsideOut().
Attributes withCornersReversed(Attributes attributes);

/// Each vertex takes the value at the first of its corners.
Attribute onVertices(const Mesh& mesh, const Attribute& attribute);

Attribute onCorners(const Mesh& mesh, const Attribute& attribute);

bool hasSeams(const Mesh& mesh, const Attribute& attribute);

/// The same with a row for each triangle, if it has one value at all three corners of each.
std::optional<Attribute> onFaces(const Attribute& attribute);

/// From a row for each face to one for each corner, where triangle t comes from the face `faceOf[t]`.
Attribute onCornersOfFaces(const Attribute& attribute, const Indices& faceOf);

struct SplitMesh {
    Mesh mesh;              ///< The same vertices, and after them the copies that the seams need.
    Attributes attributes;  ///< On those vertices.
};

/// For formats that have one value at each vertex.
SplitMesh splitAtSeams(const Mesh& mesh, const Attributes& attributes);

}  // namespace vdbtools::detail
