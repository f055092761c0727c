#pragma once

// The bridge to OpenVDB. Include it only where OpenVDB's own classes are needed.

#include <openvdb/openvdb.h>

#include "vdbtools/grid/grid.h"

namespace vdbtools {

struct Grid::Storage {
    openvdb::FloatGrid::ConstPtr grid;
    Eigen::Affine3d indexToWorld;
    Eigen::Affine3d worldToIndex;
};

/// Wraps a grid without copying it. The caller must not change it afterwards.
/// @throws BadInput if its background is not positive, or its transform is not linear.
Grid fromVdb(openvdb::FloatGrid::ConstPtr grid);

inline const openvdb::FloatGrid& toVdb(const Grid& grid) {
    return *grid.storage().grid;
}

inline openvdb::Coord toVdb(const Coord& voxel) {
    return {voxel.x(), voxel.y(), voxel.z()};
}

inline Coord fromVdb(const openvdb::Coord& voxel) {
    return {voxel.x(), voxel.y(), voxel.z()};
}

}  // namespace vdbtools
