#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// A triangle of a welded mesh, ready to be tested against others.
struct PlacedTriangle {
    PlacedTriangle(const Triangle& indices, const std::array<Vec3, 3>& positions);

    Triangle corners;
    std::array<Vec3, 3> points;
    Vec3 normal;  ///< Zero if it has no area.
    Bounds box;
};

/// Whether two triangles cross, or come within about `gap` of each other, anywhere but at the corner or the
/// edge that they share.
bool trianglesCross(const PlacedTriangle& a, const PlacedTriangle& b, double gap);

}  // namespace vdbtools
