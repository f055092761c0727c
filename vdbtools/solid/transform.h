#pragma once

#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

/// Scales, turns about x, then y, then z, and moves. Quarter turns are exact.
Eigen::Affine3d placement(const Vec3& scale, const Vec3& degrees, const Vec3& translation);

/// A mirrored mesh is wound outward again.
/// @throws InvalidArgument, as do the others, if the transform flattens space.
Mesh transform(Mesh mesh, const Eigen::Affine3d& map);

/// Radii follow the mean scale.
Points transform(Points points, const Eigen::Affine3d& map);

/// A move, or a scale that is the same on all axes, only changes the lattice, and loses nothing. Any other
/// transform, or a `voxelSize`, resamples to an upright grid: by default, one as fine for the solid's size.
Grid transform(const Grid& solid, const Eigen::Affine3d& map, std::optional<double> voxelSize = {},
               const Context& context = {});

}  // namespace vdbtools
