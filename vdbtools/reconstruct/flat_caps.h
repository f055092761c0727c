#pragma once

#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {

/// A wide opening whose rim lies in one plane, as where an object stood while it was scanned.
struct FlatOpening {
    Eigen::Hyperplane<float, 3> plane;  ///< Its normal points out of the solid.
    Indices rim;
};

/// `rims` are sites with nothing beyond them. The scan must stand on one side of each opening.
std::vector<FlatOpening> findFlatOpenings(const Cloud& cloud, const Indices& rims, float noise);

}  // namespace vdbtools::recon
