#pragma once

// The surfaces of primitives.

#include "vdbtools/csg/scene.h"
#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// Where a shape goes, and what is done to its distances.
struct Pose {
    Eigen::Affine3d map;
    double growth = 0;     ///< Is taken from them, in the shape's own units.
    bool creased = false;  ///< Its creases, or curves as tight as those, are to be sought.
    bool thin = false;     ///< It may slip through the lattice.
};

// These take any map. Under an even one they are true distances.
SurfacePtr planeSurface(const Vec3& normal, double offset, const Eigen::Affine3d& map);
SurfacePtr distanceSurface(const Ellipsoid& shape, const Pose& pose);
SurfacePtr distanceSurface(const RoundedBox& shape, const Pose& pose);
SurfacePtr distanceSurface(const Torus& shape, const Pose& pose);
SurfacePtr distanceSurface(const Extrusion& shape, const Pose& pose);
SurfacePtr distanceSurface(const Revolution& shape, const Pose& pose);

/// The line `normal · (r, z) = offset`, revolved: a plane, a cylinder or a cone.
SurfacePtr revolvedLine(const Vec2& normal, double offset, const Eigen::Affine3d& map, double voxel);

/// The unit ball under a map. It is far quicker than the distance, and has the paper's vertices. Only
/// one with a rim or a tip within the bounds that is sharper than a voxel needs the distance.
SurfacePtr ellipsoidSurface(const Eigen::Affine3d& map, const Bounds& bounds, double voxel);

/// Any surface under an uneven map. Near it, the values are about distances again.
SurfacePtr warped(SurfacePtr surface, const Eigen::Affine3d& map);

}  // namespace vdbtools
