#pragma once

#include <optional>
#include <string>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Lengths are in millimetres, and times in seconds.
struct Printer {
    std::string model{};
    Eigen::Vector2d pixelSize{0.05, 0.05};
    double layerHeight = 0.05;
    std::optional<Vec3> buildVolume{};  ///< Without one, any part fits, and keeps its x and y.
    bool wholePlate = false;            ///< Pictures show all of the plate, and not just the part.
    bool portrait = false;              ///< Pictures are turned a quarter, clockwise.
    bool mirrorX = false;               ///< Of the plate, before it is turned.
    bool mirrorY = false;
    bool antialias = true;
    bool voxelPrint = false;  ///< Pictures have a colour for each material, and no greys.
    double exposure = 6;
    double firstExposure = 35;
    int fadeLayers = 10;  ///< Over which the exposure falls from the first to the usual one.
    double tiltTime = 5;  ///< Between layers.

    Vec3 pitch() const { return {pixelSize.x(), pixelSize.y(), layerHeight}; }

    /// Of a printer that has a build volume.
    Eigen::Vector2i platePixels() const {
        return (buildVolume.value().head<2>().array() / pixelSize.array() + 0.01).min(1e9).cast<int>();
    }

    /// @throws InvalidArgument
    void validate() const;

    bool operator==(const Printer&) const = default;
};

/// "sl1", "sl1s" and "polyjet".
std::vector<std::string> printerNames();

std::optional<Printer> printerNamed(std::string_view name);

}  // namespace vdbtools
