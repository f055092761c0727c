#pragma once

#include <span>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Appends triangles that cover a polygon, concave or not, with its winding. A polygon of fewer than three
/// corners adds none.
void triangulatePolygon(std::span<const Vec3> vertices, std::span<const std::uint32_t> corners,
                        std::vector<Triangle>& triangles);

/// The part of a convex polygon that is behind a plane.
std::vector<Vec3> clipPolygon(std::span<const Vec3> polygon, const Eigen::Hyperplane<double, 3>& plane);

}  // namespace vdbtools
