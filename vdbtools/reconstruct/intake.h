#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"
#include "vdbtools/reconstruct/reconstruct.h"

namespace vdbtools::recon {

struct Intake {
    Frame frame;
    Cloud cloud;
};

/// Sorts the points into a cloud, without those that are not finite, repeated, or absurdly far away.
/// @throws EmptyResult if too few are left.
Intake takeIn(const Points& points, ReconstructReport& report, const Context& context);

/// @throws EmptyResult if there are too few points for a neighbourhood.
void requireEnough(size_t points);

/// @throws EmptyResult if the sites lie on one line or in one plane, to within the noise.
void requireVolume(const Cloud& cloud, float noise);

}  // namespace vdbtools::recon
