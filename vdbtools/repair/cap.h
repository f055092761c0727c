#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools::mend {

/// Triangles that close a hole. `rim` has its corners in the order in which the cap is to run round them,
/// with the normals of the surface beyond. The cap's first vertices are those corners.
///
/// Where the surface leans into the hole, as on a scan, the cap carries it on with no crease. Where it
/// stands steeply, as round a missing face, the cap is as flat as the rim lets it be.
Mesh capHole(const Points& rim);

/// The same for a ring between two rims, which run against each other.
Mesh capBetween(const Points& first, const Points& second);

/// That ring before it is refined. Each triangle's first two corners are neighbours on a rim, in its order.
Mesh zipBand(const std::vector<Vec3>& first, const std::vector<Vec3>& second);

}  // namespace vdbtools::mend
