#pragma once

#include <array>

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"

namespace vdbtools::medial {

inline constexpr std::uint32_t kNone = 0xFFFFFFFF;

struct Tetrahedron {
    std::array<std::uint32_t, 4> corners;     ///< The first three turn anticlockwise as seen from the last.
    std::array<std::uint32_t, 4> neighbours;  ///< Opposite each corner, or kNone.
};

/// The Delaunay tetrahedra of distinct points, in an order that depends on the points alone. Those on the
/// convex hull whose spheres are many times larger than all of it are left out.
/// @throws Error in a build without CGAL.
std::vector<Tetrahedron> delaunay(std::span<const Vec3> points, const Context& context);

}  // namespace vdbtools::medial
