#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::detail {

/// It also checks that there is room to sort them.
/// @throws EmptyResult if there are none; TooLarge
Indices finitePoints(const Points& points, const Context& context);

/// A frame in which most of the points are about one unit across, however far off a few strays are.
recon::Frame frameOfMost(const std::vector<Vec3>& positions, const Indices& finite);

}  // namespace vdbtools::detail
