#pragma once

// Grids of vectors, to and from plain arrays.

#include "vdbtools/grid/interpolate.h"

namespace vdbtools {

/// The trilinear value at a world position. A staggered grid's components are each taken from their own
/// faces.
Vec3f sampleVectors(const Volume<Vec3f>& volume, const Vec3& world);

/// A grid with exactly these values, all active. `valueAt` is called from many threads.
/// @throws BadInput if OpenVDB cannot hold the transform; TooLarge.
GridSet denseToVectors(const Coord& size, const Eigen::Affine3d& indexToWorld, const std::string& name,
                       const std::function<Vec3f(const Coord&)>& valueAt, const Context& context = {});

}  // namespace vdbtools
