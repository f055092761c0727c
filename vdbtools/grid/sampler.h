#pragma once

#include "vdbtools/grid/volume.h"

namespace vdbtools {

/// A grid as a weight from 0 to 1, such as the mask of a smoothing.
class ScalarSampler {
public:
    /// With no name: the only grid of numbers, or else the only one that is no level set.
    /// @throws BadInput
    explicit ScalarSampler(const GridSet& grids, const std::string& name = {});

    /// The interpolated value, clamped. A level set gives 1 inside, and falls to 0 over the three voxels
    /// outside its surface, or over its band if that is thinner. Thread-safe.
    float at(const Vec3& world) const;

    /// The interpolated value as it is.
    double value(const Vec3& world) const;

private:
    Volume<float> volume_;
    float ramp_ = 0;  ///< World units; zero unless it is a level set.
};

}  // namespace vdbtools
