#pragma once

#include "vdbtools/field/field.h"

namespace vdbtools {

/// The hull of two balls, in the form that distances are quickest from.
template <class Real>
struct BasicCapsule {
    using Vector = Eigen::Matrix<Real, 3, 1>;

    Vector from;
    Vector axis;  ///< A unit vector.
    Real length;
    Real radius;  ///< At `from`.
    Real taper;   ///< The radius gained along a unit of length; less than 1 either way.

    /// The nearest ball is this much farther along the axis for each unit away from it.
    Real lean() const { return taper / std::sqrt(1 - taper * taper); }

    Vector centreAt(Real along) const { return from + along * axis; }
    Real radiusAt(Real along) const { return radius + taper * along; }

    /// How far along the axis the nearest ball is.
    Real nearest(const Vector& point) const {
        const Vector offset = point - from;
        Real along = offset.dot(axis);
        if (taper != 0) along += lean() * (offset - along * axis).norm();
        return std::clamp(along, Real{0}, length);
    }

    /// One of the normals of its side.
    Vector someNormal() const { return std::sqrt(1 - taper * taper) * axis.unitOrthogonal() - taper * axis; }

    Real distance(const Vector& point) const {
        const Real along = nearest(point);
        return (point - from - along * axis).norm() - radius - taper * along;
    }
};

using Capsule = BasicCapsule<double>;

/// In floats, from an origin that is near it.
using LocalStrut = BasicCapsule<float>;

inline Capsule capsuleOf(const Vec3& from, const Vec3& to, double fromRadius, double toRadius) {
    const double length = (to - from).norm();
    const double gain = toRadius - fromRadius;
    if (std::abs(gain) >= 0.9999 * length)  // One end's ball holds the other's.
        return {gain > 0 ? to : from, Vec3::UnitX(), 0, std::max(fromRadius, toRadius), 0};
    return {from, (to - from) / length, length, fromRadius, gain / length};
}

inline LocalStrut localStrut(const Capsule& capsule, const Vec3& origin) {
    return {(capsule.from - origin).cast<float>(), capsule.axis.cast<float>(),
            static_cast<float>(capsule.length), static_cast<float>(capsule.radius),
            static_cast<float>(capsule.taper)};
}

/// Lowers each value to the distance from the struts, whose origin is at `shift` from the batch's.
void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values);

/// Moves each point straight out from the nearest strut until it is `height` above that. One that is higher
/// already stays. `moved` has room for x, y and z in turn.
void liftFromStruts(std::span<const LocalStrut> struts, float height, const Batch& points, float* moved);

namespace detail {

/// As lowerToStruts(), for a batch that is a leaf. A strut may pass over the points beyond `band` from it.
void lowerLeafToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& leaf, float band,
                       float* values);

}  // namespace detail
}  // namespace vdbtools
