#pragma once

#include "vdbtools/brick/bricks.h"
#include "vdbtools/reconstruct/prepare.h"

namespace vdbtools::recon {

/// The grid of a scan's field, with its tiny handles and its strays removed. Each of those takes a further
/// pass over the bricks that have any.
BrickedPtr scanBricks(Scan scan, const FieldPtr& field, double voxelSize);

}  // namespace vdbtools::recon
