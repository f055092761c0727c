#pragma once

#include <span>

#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// In voxels: just enough for the discs at a plane's crossings to cover it.
inline constexpr float kDiscRadius = 0.71F;

/// The piece of surface where it crosses a lattice edge, in voxels from its block's origin.
struct Disc {
    Vec3f centre;
    Vec3f normal;
    float fan;            ///< About how far the normals round it differ from its own; 1 at a corner.
    float slope;          ///< The length of the values' gradient, for each voxel of distance.
    std::uint16_t voxel;  ///< The leaf index of the edge's first end.
    std::uint16_t axis;
};

/// Lowers a leaf's squared distances to those from the discs, moved by `shift`, wherever these are less
/// than `reach` squared.
void lowerToDiscs(std::span<const Disc> discs, const Vec3f& shift, float reach, LeafValues& squares);

/// What is known about each voxel of a leaf.
struct LeafEvidence {
    const LeafValues& values;
    const LeafValues& squares;     ///< Of the distance to the nearest disc, in voxels.
    const LeafValues& slopeSums;   ///< Over the voxel's crossed edges.
    const LeafValues& edgeCounts;  ///< How many those are.
};

/// World distances with the signs of the values.
void signDistances(const LeafEvidence& leaf, float voxelSize, LeafValues& distances);

}  // namespace vdbtools
