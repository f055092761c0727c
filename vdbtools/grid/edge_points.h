#pragma once

#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// Points on a level set's convex edges and corners, or on its concave ones. Its mesh cuts those off, but the
/// distances in its band still point at them. There are none where the values are no true distances.
std::vector<Vec3> findEdgePoints(const Grid& solid, bool convex);

}  // namespace vdbtools
