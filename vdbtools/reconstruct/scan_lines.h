#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// Line scanners, lidar and stacks of contours put their points far closer along a line than the lines are
/// to each other, so the nearest points show no surface. Wherever that is so, this merges points along the
/// lines until their neighbourhoods reach the next ones. Any other cloud comes back as it is.
Cloud mergeAlongLines(Cloud cloud, const Context& context);

}  // namespace vdbtools::recon
