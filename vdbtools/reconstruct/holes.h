#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// Invents sites that close the holes next to the `rims`. They lie where the winding number has the value
/// `level` that it has on the scan itself, so they continue the surface smoothly: a sphere with a cap cut
/// off closes as a sphere. Their spacing grows with the distance from the scan.
Sites fillHoles(const Cloud& cloud, const Indices& rims, float level, const Context& context);

}  // namespace vdbtools::recon
