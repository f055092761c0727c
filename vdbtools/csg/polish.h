#pragma once

#include "vdbtools/sharp/projection.h"

namespace vdbtools {

/// The distance to a formula's solid less `offset`, from the same for a mesh of it. The mesh finds about
/// where the nearest point is, and the faces find the point. It is for single points: its blocks are the
/// mesh's.
SurfacePtr polishedDistance(SurfacePtr meshDistance, Formula formula, double offset, const SharpScale& scale);

}  // namespace vdbtools
