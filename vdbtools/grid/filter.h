#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

enum class SmoothFilter { Gaussian, Mean, Median, Curvature };

struct SmoothOptions {
    SmoothFilter filter = SmoothFilter::Gaussian;
    /// World units; zero: one voxel. The Gaussian's standard deviation, or half the side of the mean's and
    /// the median's cube. Curvature flow runs as long as it takes to smooth as much as that Gaussian.
    double radius = 0;
    int iterations = 1;
    std::function<float(const Vec3&)> mask{};  ///< From 0, left as it is, to 1. Called from any thread.
};

/// Smooths a level set of cubic voxels. The result is empty if the solid is smoothed away.
Grid smooth(const Grid& solid, const SmoothOptions& options = {}, const Context& context = {});

}  // namespace vdbtools
