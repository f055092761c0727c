#pragma once

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// The widest half band, in voxels, that a halo of one leaf can serve.
inline constexpr double kMaxHalfWidth = 6;

struct RedistanceOptions {
    double halfWidth = 3;              ///< Of the result's narrow band, in voxels: 1 to kMaxHalfWidth.
    std::optional<CoordBox> region{};  ///< Whole leaves; nothing is made outside them.
};

/// @throws InvalidArgument unless `halfWidth` is from 1 to kMaxHalfWidth.
void requireHalfWidth(double halfWidth);

/// Makes a proper level set with the signs and the zero crossings of any grid of cubic voxels. It is
/// local: a value depends only on voxels up to two beyond the band.
Grid redistance(const Grid& grid, const RedistanceOptions& options = {}, const Context& context = {});

}  // namespace vdbtools
