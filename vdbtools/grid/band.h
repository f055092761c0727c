#pragma once

#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/disc_distance.h"

namespace vdbtools {

/// True distances near a grid's zero crossings, a leaf at a time.
///
/// Each crossing of a lattice edge stands for a small disc of the surface, and a voxel's distance is that to
/// the nearest disc. The two voxels of a crossed edge instead keep their own values, divided by the slope
/// there, so that the surface stays where it was.
class Band {
public:
    /// Finds the crossings in `blocks`, which makes up `share` of the stage. The grid must outlive this.
    Band(const Grid& grid, BlockSet blocks, double halfWidth, Stage& stage, double share);

    /// The blocks that were searched, and those near their crossings.
    BlockSet reach() const;

    /// Returns false, and writes nothing, for a tile that is beyond the band. Distances beyond it are only
    /// known to be at least the half width.
    bool distancesAt(const Coord& origin, LeafValues& distances) const;

private:
    struct Crossings {
        std::vector<Disc> discs;
        Eigen::AlignedBox3f bounds;  ///< Of the discs' centres.
    };

    Crossings findCrossings(const Coord& origin) const;

    const Grid& grid_;
    float halfWidth_;
    BlockSet blocks_;
    std::vector<Crossings> crossings_;
};

}  // namespace vdbtools
