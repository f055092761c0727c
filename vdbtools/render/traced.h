#pragma once

// What pictures need of a solid that is drawn by rays.
#include "vdbtools/render/depth_map.h"
#include "vdbtools/render/ray_caster.h"

namespace vdbtools {

/// Small, loose triangles where rays along the axes meet the solid: enough to choose a camera by.
Mesh splatsOf(const RayCaster& solid);

/// The solid's farthest points along the rows of a matrix, and against them.
std::vector<Vec3> extremesOf(const RayCaster& solid, const Eigen::Matrix3d& axes);

/// Traces every fourth sample each way, and those between wherever they differ; the rest are interpolated.
/// `toScreen` gives a point's column, row and nearness.
DepthMap traceDepth(const RayCaster& solid, const Eigen::Affine3d& toScreen, int width, int height,
                    Stage& stage);

}  // namespace vdbtools
