#pragma once

#include "vdbtools/field/field.h"

namespace vdbtools {

/// A strut in floats, from an origin that is near it.
struct LocalStrut {
    Vec3f from;
    Vec3f axis;  ///< A unit vector.
    float length;
    float radius;  ///< At `from`.
    float taper;   ///< The radius gained along a unit of length; less than 1 either way.

    /// The nearest ball is this much farther along the axis for each unit away from it.
    float lean() const { return taper / std::sqrt(1 - taper * taper); }

    float distance(const Vec3f& point) const {
        const Vec3f offset = point - from;
        float along = offset.dot(axis);
        if (taper != 0) along += lean() * (offset - along * axis).norm();
        along = std::clamp(along, 0.0F, length);
        return (offset - along * axis).norm() - radius - taper * along;
    }
};

/// Lowers each value to the distance from the struts, whose origin is at `shift` from the batch's.
void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values);

}  // namespace vdbtools
