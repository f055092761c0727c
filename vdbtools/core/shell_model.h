#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Triangles that stand for thin walls, as a finite-element solver takes them.
struct ShellModel {
    Mesh mesh;                     ///< Three or more triangles share each edge of a joint.
    std::vector<float> thickness;  ///< At each vertex. In a joint it is that of the wall that runs through.

    std::vector<float> elementThickness;  ///< In the middle of each triangle.
    std::vector<std::uint32_t>
        sheetOf;  ///< For each triangle. A sheet is wound one way; the largest is first.
    std::size_t sheets = 0;

    /// The further nodes of quadratic elements, on the curved surface: one for each edge.
    std::vector<Vec3> midNodes;
    std::vector<float> midThickness;
    std::vector<Triangle> midNodesOf;  ///< For each triangle: from each of its corners to the next.
};

}  // namespace vdbtools
