#pragma once

#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

/// Points that are spread uniformly at random through the material. A seed always gives the same ones.
/// @throws EmptyResult
Points scatterInside(const Grid& solid, size_t count, unsigned seed = 0, const Context& context = {});

struct ParticleOptions {
    std::optional<double> radius{};  ///< Of every ball, instead of the points' own.
    double radiusScale = 1;
    std::optional<double> voxelSize{};  ///< By default a quarter of a small ball's radius, up to a budget.
    std::optional<int> resolution{};    ///< Voxels along the longest side. Not with voxelSize.
};

/// The union of balls round the points. Those with no finite position or no positive radius are dropped,
/// with a warning.
/// @throws BadInput if there are no radii; EmptyResult; TooLarge.
Grid particles(const Points& points, const ParticleOptions& options = {}, const Context& context = {});

/// The same as a field, for which the options' voxel size does not matter.
FieldPtr particlesField(const Points& points, const ParticleOptions& options = {},
                        const Context& context = {});

}  // namespace vdbtools
