#pragma once

#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// The true distance to an ellipsoid about the origin.
struct EllipsoidDistance {
    Vec3 radii;

    Sample operator()(const Vec3& point) const;

    /// Several times as quick. A point's value does not depend on the others.
    void operator()(std::span<const Vec3> points, std::span<double> values) const;
};

}  // namespace vdbtools
