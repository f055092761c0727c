#pragma once

#include "vdbtools/grid/grid.h"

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
    /// becomes a tile.
    void addDistances(const Coord& origin, const LeafValues& distances);

    /// Adds a leaf as it is, with every voxel active: input for redistance().
    void addValues(const Coord& origin, const LeafValues& values);

    /// Marks whole leaves as inside, except those that are also added as leaves.
    void addInside(const CoordBox& voxels);

    Grid finish();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace vdbtools
