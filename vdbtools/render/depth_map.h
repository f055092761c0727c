#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// What a camera sees of a mesh at each sample.
struct DepthMap {
    static constexpr std::uint32_t kNothing = ~std::uint32_t{0};

    int width = 0;
    int height = 0;
    Buffer<float> nearness;  ///< Greater is nearer; minus infinity where there is nothing.
    Indices triangles;       ///< Or kNothing.

    std::vector<Vec3f> normals{};  ///< On the screen, if there are no triangles to give them.

    size_t index(int x, int y) const { return static_cast<size_t>(y) * width + x; }
};

/// Twice the signed area of a triangle on the screen.
inline float screenArea(const Vec3f& a, const Vec3f& b, const Vec3f& c) {
    return (b.x() - a.x()) * (c.y() - a.y()) - (b.y() - a.y()) * (c.x() - a.x());
}

/// Draws triangles whose vertices are given as (column, row, nearness). Samples are at whole numbers.
DepthMap drawDepth(const std::vector<Vec3f>& vertices, const std::vector<Triangle>& triangles, int width,
                   int height);

}  // namespace vdbtools
