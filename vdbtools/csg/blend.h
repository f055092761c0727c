#pragma once

// Surfaces made of the distances to others.

#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// The round union of some faces' distances, `radius - |max(radius - d, 0)|`, times `sign`.
/// With no radius, or only one of them within it, it is their least.
SurfacePtr unitedDistances(std::vector<Face> faces, double radius, double sign);

/// What a round union adds to the plain one. Where it adds nothing, this sinks beneath the faces and ends
/// within a few `voxel`s, so their own creases stay exact and it costs nothing there.
SurfacePtr filletSurface(std::vector<Face> faces, double radius, double voxel);

}  // namespace vdbtools
