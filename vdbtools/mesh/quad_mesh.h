#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

using Quad = Eigen::Matrix<std::uint32_t, 4, 1, Eigen::DontAlign>;

/// Quadrilaterals that index their corners, anticlockwise as seen from outside.
struct QuadMesh {
    std::vector<Vec3> vertices;
    std::vector<Quad> quads;

    /// The quad's mean normal, twice as long as its area.
    Vec3 areaNormal(const Quad& q) const {
        return (vertices[q[2]] - vertices[q[0]]).cross(vertices[q[3]] - vertices[q[1]]);
    }
};

/// Cuts each quad along its shorter diagonal, unless only the other one lies within it.
Mesh triangulate(const QuadMesh& mesh);

/// Angles are in degrees. A corner's scaled Jacobian is the sine of its angle as seen along the quad's mean
/// normal: 1 in a rectangle, and negative where the quad is concave or folded.
struct QuadQuality {
    std::size_t inverted = 0;  ///< Quads with a corner whose Jacobian is not positive.
    double leastAngle = 0;
    double greatestAngle = 0;
    double goodAngles = 0;  ///< The share, 0 to 1, of the angles that are from 45 to 135 degrees.
    double leastJacobian = 0;
    double meanJacobian = 0;      ///< Of each quad's worst corner.
    double worstAspectRatio = 0;  ///< A quad's longest side over its shortest.
    double worstWarp = 0;         ///< The angle between a quad's halves, cut along either diagonal.
};

/// All is zero for a mesh with no quads.
QuadQuality measureQuality(const QuadMesh& mesh);

}  // namespace vdbtools
