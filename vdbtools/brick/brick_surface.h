#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// The triangles of the whole's mesh whose cells start in a brick. The grid is right in withFarSides(brick).
/// Some vertices are not used.
Mesh surfaceIn(const Grid& window, const CoordBox& brick, const Context& context);

/// The signed volume between a triangle and `apex`. Those of a closed mesh add up to its own.
inline double coneVolume(const Mesh& mesh, const Triangle& triangle, const Vec3& apex) {
    return (mesh.vertices[triangle[0]] - apex).dot(mesh.areaNormal(triangle)) / 6;
}

/// A brick's share of the whole's volume. All take the same `apex`.
double volumeIn(const Grid& window, const CoordBox& brick, const Vec3& apex, const Context& context);

}  // namespace vdbtools
