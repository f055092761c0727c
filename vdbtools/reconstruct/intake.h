#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"
#include "vdbtools/reconstruct/reconstruct.h"

namespace vdbtools::recon {

struct Intake {
    Frame frame;
    Sites sites;    ///< In Morton order.
    int fineLevel;  ///< Cells of 2^-fineLevel are too small for the grid to show what is within one.
};

/// Sorts the points, without those that are not finite, repeated, or absurdly far away.
/// @throws EmptyResult if too few are left.
Intake takeIn(const Points& points, const ReconstructOptions& options, ReconstructReport& report,
              const Context& context);

/// @throws EmptyResult if there are too few points for a neighbourhood.
void requireEnough(size_t points);

/// @throws EmptyResult if the sites lie on one line or in one plane, to within the noise.
void requireVolume(const Cloud& cloud, float noise);

}  // namespace vdbtools::recon
