#pragma once

// The one way in which operators make volumes: a descent that leaves the background out, keeps tiles as
// tiles, and fills the other leaves in parallel.

#include <span>

#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// Says what the result holds in a box. Varied is always safe.
using FillingOf = std::function<Filling(const CoordBox& voxels)>;

struct VoxelCover {
    std::vector<Coord> leaves;    ///< Their origins.
    std::vector<CoordBox> tiles;  ///< The boxes that are uniform.
};

/// The domain holds all that is no background. Each leaf of the result will take `leafBytes`.
/// @throws TooLarge as soon as those would exceed the memory budget.
VoxelCover coverOf(const CoordBox& domain, const FillingOf& fillingOf, double leafBytes,
                   const Context& context);

double leafBytesOf(const VoxelLayout& layout);

/// Fills a leaf of each result. It is called from many threads, and for a uniform box at its first leaf
/// alone.
using LeavesMaker = std::function<void(const Coord& origin, std::span<VoxelLeaf> leaves)>;

std::vector<Voxels> remakeAll(const std::vector<VoxelLayout>& layouts, const CoordBox& domain,
                              const FillingOf& fillingOf, const LeavesMaker& make, const Context& context);

Voxels remake(const VoxelLayout& layout, const CoordBox& domain, const FillingOf& fillingOf,
              const std::function<void(const Coord& origin, VoxelLeaf& leaf)>& make, const Context& context);

/// A grid with the tiles and leaves of another, whose values `change` gets. They must not depend on the
/// place.
Voxels withValuesChanged(const Voxels& voxels, const VoxelLayout& layout,
                         const std::function<void(VoxelLeaf&)>& change, const Context& context);

/// The first grid of a set, which must be a volume.
/// @throws BadInput
Voxels voxelsOf(const GridSet& grids);

/// Each of the grids as a set of its own, in their order. The set gives them up, so that each is freed when
/// its result takes its place.
struct SplitGrids {
    explicit SplitGrids(GridSet grids);

    /// The places of those that a pattern picks.
    /// @throws BadInput if it names a grid that is not there, or picks none. A set of no grids is let
    /// through.
    std::vector<size_t> picked(const std::string& pattern) const;

    /// The same, less the point grids, of which it warns.
    std::vector<size_t> pickedVolumes(const std::string& pattern, const Context& context) const;

    GridSet joined() const;

    GridSet metadata;
    std::vector<std::string> names;
    std::vector<GridSet> each;
};

/// The same grids, with `change` applied to each volume that the pattern picks.
GridSet changeVolumes(GridSet grids, const std::string& pattern, const std::function<Voxels(Voxels)>& change,
                      const Context& context);

}  // namespace vdbtools::detail
