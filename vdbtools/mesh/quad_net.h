#pragma once

#include <span>

#include "vdbtools/core/context.h"
#include "vdbtools/mesh/quad_mesh.h"
#include "vdbtools/mesh/zero_set.h"

namespace vdbtools {

/// A closed, manifold quad mesh whose vertices lie on a zero set, in its local coordinates.
struct QuadNet {
    QuadMesh mesh;
    std::vector<Vec3> normals;  ///< Of the zero set, at each vertex.
    double size = 0;            ///< No edge should be much longer.

    /// The corners at a vertex, each as `4 * quad + place`.
    std::span<const std::uint32_t> cornersAt(size_t vertex) const {
        return {corners.data() + firstCorner[vertex], corners.data() + firstCorner[vertex + 1]};
    }

    /// The vertex that is `steps` further round the corner's quad.
    std::uint32_t vertexAfter(std::uint32_t corner, unsigned steps) const {
        return mesh.quads[corner / 4][(corner + steps) % 4];
    }

    void place(size_t vertex, const SurfacePoint& point) {
        mesh.vertices[vertex] = point.position;
        normals[vertex] = point.normal;
    }

    Indices firstCorner{};
    Indices corners{};
};

/// Projects the outer faces of a block model onto the zero set that it samples. The faces are in the index
/// space of the blocks, which `blockToLocal` maps.
QuadNet projectFaces(QuadMesh faces, const Eigen::Matrix3d& blockToLocal, const ZeroSet& surface);

/// Cuts each quad in four.
QuadNet refine(const QuadNet& net, const ZeroSet& surface);

/// In world coordinates. Vertices that would coincide as floats, as on the two sides of a wall of no
/// thickness, move a tiny way apart.
QuadMesh toWorld(QuadNet net, const Grid& grid);

}  // namespace vdbtools
