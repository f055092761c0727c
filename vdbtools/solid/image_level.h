#pragma once

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/core/image_volume.h"

namespace vdbtools {

/// Which of an image's values are material.
struct ImageLevel {
    double isovalue = 0;
    bool below = false;     ///< Material is below the isovalue, as in signed distances, not above it.
    bool discrete = false;  ///< The values only name classes, so the surface lies midway between samples.
    float least = 0;        ///< Of the finite values.
    float greatest = 0;

    bool isMaterial(float value) const { return below ? value <= isovalue : value > isovalue; }
};

/// Finds what kind of image this is. Without an isovalue it chooses one, and warns.
/// @throws EmptyResult if no sample is material.
ImageLevel chooseLevel(const ImageVolume& image, std::optional<double> isovalue, const Context& context);

}  // namespace vdbtools
