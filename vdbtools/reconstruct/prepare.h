#pragma once

#include "vdbtools/reconstruct/intake.h"
#include "vdbtools/reconstruct/survey.h"

namespace vdbtools::recon {

/// Sites that cover a closed surface, with outward normals, reaches and areas.
struct Scan {
    Frame frame;
    Cloud cloud;
    Survey survey;
};

/// Does all that the paper takes for granted: drops bad points, finds normals, and closes holes.
/// @throws EmptyResult if the points outline no solid.
Scan prepareScan(const Points& points, const ReconstructOptions& options, ReconstructReport& report,
                 const Context& context);

}  // namespace vdbtools::recon
