#pragma once

#include "vdbtools/grid/blocks.h"

namespace vdbtools {

/// Assembles a level set from leaves and tiles that any threads add, in any order, without locks. What is
/// never added is outside.
class GridBuilder {
public:
    /// `halfWidth` is in voxels.
    GridBuilder(const Lattice& lattice, double halfWidth);

    /// Takes the transform of another grid.
    GridBuilder(const Grid& like, double halfWidth);

    ~GridBuilder();

    float background() const;

    /// Adds a leaf of signed distances. Those beyond the band become inactive, and a whole leaf of them
    /// becomes a tile. Returns false if all of it is outside.
    bool addDistances(const Coord& origin, const LeafValues& distances);

    /// Adds a leaf as it is, with every voxel active: input for redistance().
    void addValues(const Coord& origin, const LeafValues& values);

    /// Marks whole leaves as inside, except those that are also added as leaves or as outside.
    void addInside(const CoordBox& voxels);

    void addOutside(const Coord& origin);

    Grid finish();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

/// A level set with the transform, the band and the tiles of `grid`. Its leaves are `blocks`, which hold all
/// of the grid's own: `change` gets the values of each, in parallel, as `share` of the stage.
Grid mapLeaves(const Grid& grid, const BlockSet& blocks,
               const std::function<void(const Coord& origin, LeafValues& values)>& change, Stage& stage,
               double share);

}  // namespace vdbtools
