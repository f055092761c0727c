#pragma once

#include <span>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Appends triangles that cover a polygon, concave or not, with its winding. A polygon of fewer than three
/// corners adds none.
void triangulatePolygon(std::span<const Vec3> vertices, std::span<const std::uint32_t> corners,
                        std::vector<Triangle>& triangles);

}  // namespace vdbtools
