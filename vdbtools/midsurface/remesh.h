#pragma once

#include "vdbtools/midsurface/guide.h"
#include "vdbtools/midsurface/sizes.h"

namespace vdbtools::medial {

/// Makes the triangles even and well shaped, by merging, splitting, flipping and smoothing (Botsch and
/// Kobbelt, 2004). Holes, free edges, joints, creases and their corners stay.
void remesh(Net& net, const Guide& guide, const SizeGoal& goal, const Context& context);

}  // namespace vdbtools::medial
