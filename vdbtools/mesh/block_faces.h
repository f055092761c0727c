#pragma once

#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/neighbourhood.h"
#include "vdbtools/mesh/quad_mesh.h"

namespace vdbtools {

/// Cubes at the points of a lattice.
struct BlockModel {
    const BlockSet& blocks;  ///< They hold the first corner of every cell in which the sign changes.
    std::function<InsideRows(const Coord& origin)> insideRows;
    Eigen::Affine3d indexToWorld = Eigen::Affine3d::Identity();
    double nudge = 0;  ///< How far the copies of a split corner move from it, in cubes.
};

/// The outer faces of the cubes: closed, manifold and wound outward. It makes up `share` of the stage.
/// @throws TooLarge
QuadMesh outerFaces(const BlockModel& model, Stage& stage, double share);

}  // namespace vdbtools
