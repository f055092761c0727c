#pragma once

// Between level sets, points and dense arrays on one side, and the grids of a .vdb on the other. Errors do
// not name the file, which these functions do not know.

#include <functional>
#include <span>

#include "vdbtools/core/context.h"
#include "vdbtools/core/image_volume.h"
#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

struct ChosenSolid {
    Grid solid;
    std::string name;  ///< Of the grid that it came from.
    bool converted;    ///< Whether that was a fog volume or a mask, and so no level set.
};

/// The solid that a grid stands for. With no name, that is the only grid of numbers, or else the only level
/// set, or else the one named "surface". A fog volume's solid is where it exceeds `isovalue`, by default half
/// its greatest value. A grid of no class is a level set if it is negative in places, and clearly so unless
/// its background is positive. A level set of no class, or with a band under 3 voxels, is redistanced.
/// @throws BadInput
ChosenSolid solidIn(const GridSet& grids, const std::string& gridName = {},
                    std::optional<double> isovalue = {}, const Context& context = {});

/// The points of the named grid, if it is a point grid. With no name, those of all point grids, if there is
/// no grid that could be a solid. Normals come from the attribute N, and radii from pscale or radius.
/// @throws BadInput
std::optional<Points> pointsIn(const GridSet& grids, const std::string& gridName = {},
                               const Context& context = {});

/// The fog volume "density": 1 inside and 0 outside. It ramps over two voxels, and is 0.5 on the surface.
GridSet fogSet(const Grid& solid);

/// The boolean grid "mask", which is active and true inside.
GridSet maskSet(const Grid& solid);

/// The point grid "points", with the attributes P, N and pscale, and about eight points to a voxel. Points
/// that are not finite are dropped with a warning.
/// @throws EmptyResult
GridSet pointSet(const Points& points, const Context& context = {});

/// A float grid on a level set's active voxels. `valueAt` is called from many threads.
GridSet scalarSet(const Grid& like, const std::string& name,
                  const std::function<float(const Coord&, float distance)>& valueAt,
                  const Context& context = {});

/// The fog volume "density" with exactly these values, of which the first axis runs fastest. Zeros are
/// inactive.
/// @throws BadInput if OpenVDB cannot hold the transform.
GridSet denseToFog(const Coord& size, const Eigen::Affine3d& indexToWorld, std::span<const float> values,
                   const Context& context = {});

/// The values of a scalar grid or a mask over the box of its active voxels. An empty name chooses as
/// solidIn() does.
/// @throws BadInput or TooLarge
ImageVolume denseOf(const GridSet& grids, const std::string& name = {}, const Context& context = {});

namespace detail {

struct StraightenedGrid {
    GridSet alone;  ///< With its indices for the world.
    std::function<Vec3(const Vec3&)> indexToWorld;
};

/// The grid that solidIn() would take, if its transform is not linear, as a camera's frustum is not.
std::optional<StraightenedGrid> straightened(const GridSet& grids, const std::string& gridName);

}  // namespace detail

}  // namespace vdbtools
