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
    double liftDistance =
        0;  ///< If it is positive, the plate rises so far after each layer, and nothing tilts.
    double liftSpeed = 65;  ///< In millimetres a minute, as is the next.
    double retractSpeed = 150;
    double restTime = 1;        ///< For the resin to settle, after the plate has come back.
    int bottomLayers = 1;       ///< That get the first exposure.
    double resinDensity = 1.1;  ///< In grams for a millilitre.

    /// From 1 for a bottom layer, counted from 0, to 0 for one that has the usual exposure.
    double fadeOf(int layer) const;
    double exposureOf(int layer) const { return std::lerp(exposure, firstExposure, fadeOf(layer)); }

    /// The tank tilts slowly under a layer that covers more than half of the display.
    bool tiltsSlowly(double layerVolume) const;
    double slowTiltTime() const { return tiltTime + 3; }

    /// For layers that have these volumes.
    double printTime(std::span<const double> layerVolumes) const;

    /// Whether it cures resin through a display, where islands and suction cups matter.
    bool isResin() const { return wholePlate && !voxelPrint; }

    Vec3 pitch() const { return {pixelSize.x(), pixelSize.y(), layerHeight}; }

    /// Of a printer that has a build volume.
    Eigen::Vector2i platePixels() const {
        return (buildVolume.value().head<2>().array() / pixelSize.array() + 0.01).min(1e9).cast<int>();
    }

    /// @throws InvalidArgument
    void validate() const;

    bool operator==(const Printer&) const = default;
};

/// Such as "sl1", "saturn-3" and "polyjet".
std::vector<std::string> printerNames();

std::optional<Printer> printerNamed(std::string_view name);

}  // namespace vdbtools
