#pragma once

#include "vdbtools/volume/voxels.h"

namespace vdbtools {

/// Of a grid's active voxels. Those that are not finite are only counted.
struct VolumeStatistics {
    Bounds bounds;                 ///< Round the whole of them, in the world.
    int width = 1;                 ///< The components that `integral` and `mean` have.
    Vec3 integral = Vec3::Zero();  ///< The sum of each value times its voxel's volume.
    Vec3 mean = Vec3::Zero();
    std::optional<Vec3> centre;  ///< Of the voxels, weighted by their values' sizes and their volumes.

    // These are of a vector's length.

    double sizeIntegral = 0;    ///< Of the absolute values,
    double squareIntegral = 0;  ///< and of their squares.
    double least = 0;
    double greatest = 0;
    std::vector<double> percentiles;  ///< None if there is no finite voxel.

    size_t finite = 0;
    size_t nans = 0;
    size_t infinities = 0;
    size_t memoryBytes = 0;
};

/// `shares` are from 0 to 1. Each percentile is the least value that so many do not exceed, as a float.
/// @throws BadInput if there is no such grid, or if it holds points.
VolumeStatistics statisticsOf(const GridSet& grids, const std::string& name,
                              const std::vector<double>& shares = {});

namespace detail {

/// The size of the greatest finite number in its leaves and tiles, active or not.
double greatestComponentOf(const Voxels& voxels);

}  // namespace detail
}  // namespace vdbtools
