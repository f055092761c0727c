#pragma once

// The two kinds of preview, for options that have been fitted.

#include "vdbtools/volume/preview.h"
#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// The grids that a picture shows. Any may be missing.
struct PreviewGrids {
    std::optional<Voxels> shown{};
    std::optional<Voxels> flame{};  ///< How brightly it glows. Without it, the heat tells.
    std::optional<Voxels> heat{};   ///< In which colour.
    std::optional<Voxels> colours{};
    std::optional<Voxels> vectors{};
};

/// An orthographic camera that frames a box.
struct PreviewCamera {
    PreviewCamera(const Bounds& box, const RenderOptions& options, double margin);

    /// In the plane through the box's middle.
    Vec3 placeOf(double x, double y) const {
        return corner + pixel * ((x + 0.5) * axes.row(0) + (y + 0.5) * axes.row(1)).transpose();
    }

    Image blankImage() const {
        return {width, height, std::vector<std::uint8_t>(size_t{3} * width * height)};
    }

    Eigen::Matrix3d axes;  ///< The rows point right, down and back.
    int width;
    int height;
    double pixel;
    Vec3 corner;
};

Image marchRays(const PreviewGrids& grids, const PreviewOptions& options, const Context& context);

Image drawPlane(const PreviewGrids& grids, const PreviewOptions& options, const Context& context);

}  // namespace vdbtools::detail
