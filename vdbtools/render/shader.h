#pragma once

#include <optional>

#include "vdbtools/core/image.h"
#include "vdbtools/render/depth_map.h"

namespace vdbtools {

/// A pixel's samples along each axis.
inline constexpr int kSamplesEachWay = 2;

/// The mesh in units of samples, framed.
struct ScreenProjection {
    std::vector<Vec3f> vertices;
    int width = 0;  ///< In pixels, as is the height.
    int height = 0;
    std::optional<Eigen::Hyperplane<float, 3>> cut{};
    Eigen::Affine3d toScreen = Eigen::Affine3d::Identity();
    std::function<Vec3f(size_t triangle, const Vec3f& weights)> colours{};  ///< As in RenderOptions.
};

/// Lights what a depth map shows, as `share` of the stage. `legendPlaces` are none, or each vertex's place on
/// the legend, from 0 to 1.
Image shadePicture(const ScreenProjection& projection, const std::vector<Triangle>& triangles, DepthMap map,
                   std::vector<float> legendPlaces, Stage& stage, double share);

}  // namespace vdbtools
