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

    /// Gets a position among the targets, and that block's distances.
    using Visit = std::function<void(size_t target, const LeafValues& distances)>;

    /// Visits, in parallel, the targets for which distancesAt() would return true. It goes along x in
    /// batches, and holds the crossings of one batch only. `visit` may change the values of its own leaf, and
    /// `finishBatch` the tree at that batch's targets.
    static void sweep(const Grid& grid, BlockSet blocks, const BlockSet& targets, double halfWidth,
                      Stage& stage, const Visit& visit, const std::function<void(Range)>& finishBatch = {});

private:
    struct Crossings {
        std::vector<Disc> discs;
        Eigen::AlignedBox3f bounds;  ///< Of the discs' centres.
    };

    Band(const Grid& grid, BlockSet blocks, double halfWidth);

    Crossings findCrossings(const Coord& origin) const;

    /// For `count` blocks that follow each other along z. `visit` gets their positions among those.
    void visitColumn(const Coord& origin, int count, const Visit& visit) const;

    const Grid& grid_;
    float halfWidth_;
    BlockSet blocks_;
    std::vector<Crossings> crossings_;
};

}  // namespace vdbtools
