#pragma once

// Volumes on other voxels, and in other places. Like the other operators on volumes, these take a pattern of
// the grids to work on. Each of those keeps its name, type, class, band, half flag and metadata, and the
// others pass through. Pass the grids with std::move, and each is freed as soon as its result is made.

#include "vdbtools/volume/voxels.h"

namespace vdbtools {

/// One of these at most. With none, a grid that is turned or lies in a frustum goes onto upright cubes.
struct ResampleOptions {
    std::optional<double> factor{};     ///< Multiplies each grid's voxel size. Whole ones nest the voxels.
    std::optional<double> voxelSize{};  ///< Of upright cubes.
    std::optional<int> resolution{};    ///< Upright cubes along the longest side of all those grids.
    std::optional<GridSet> like{};      ///< Its first grid's voxels.
};

/// A new voxel is the mean of what it covers, so integrals are kept. Labels take the commonest value.
/// @throws BadInput if the pattern names a grid that is not there; InvalidArgument; TooLarge.
GridSet resampleVolumes(GridSet grids, const std::string& pattern, const ResampleOptions& options,
                        const Context& context = {});

/// Moves each grid's transform, and so loses nothing. Vectors turn as their type says, and point grids move
/// too.
/// @throws as resampleVolumes() does.
GridSet transformVolumes(GridSet grids, const std::string& pattern, const Eigen::Affine3d& map,
                         const Context& context = {});

/// The box round the whole of the active voxels of those grids.
Bounds boundsOfVolumes(const GridSet& grids, const std::string& pattern);

namespace detail {

/// The values as plain numbers on the layout's voxels, which may be staggered where the source's are not.
Voxels resampled(Voxels source, const VoxelLayout& layout, const Context& context);

/// The sides of a voxel in the middle of its grid.
Vec3 usualVoxelOf(const Voxels& voxels);

/// The box round the whole of its active voxels.
Bounds worldBoundsOf(const Voxels& voxels);

/// Upright cubes of that size, on which a grid lies near enough to the origin.
VoxelSpace cubesFor(const Voxels& voxels, double voxelSize);

}  // namespace detail
}  // namespace vdbtools
