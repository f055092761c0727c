#pragma once

#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// Merges the sites in each cell of the Morton curve that is 2^-`level` wide. Those whose normals agree
/// become one site on the surface through them; sites without normals give way to the most central one.
Sites thinOut(const Sites& sorted, int level);

/// Whether thinOut() would save a good share of the sites, and leave plenty.
bool isWorthThinning(const Sites& sorted, int level);

}  // namespace vdbtools::recon
