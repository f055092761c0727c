#pragma once

#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// The voxels of a leaf, in groups that no surface parts, so that one test of inside serves a whole group.
struct LeafRegions {
    std::array<std::uint16_t, kLeafVoxels> regionOf;
    std::array<std::uint16_t, kLeafVoxels> firstVoxel;  ///< Of each region.
    size_t count = 0;
};

/// Neighbours belong together if their distances from the surface add up to more than their own, which
/// is `step` along an axis.
void findLeafRegions(const LeafValues& distances, float step, LeafRegions& regions);

}  // namespace vdbtools
