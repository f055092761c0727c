#pragma once

// Distances from an axis and from a point, of which those to primitives are made.

#include "vdbtools/csg/outline.h"
#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// The distance from the z axis, and the direction away from it.
struct Radial {
    explicit Radial(const Vec3& point)
        : length(point.head<2>().norm()), away(length > 0 ? Vec2(point.head<2>() / length) : Vec2::UnitX()) {}

    Vec3 turned(const Vec2& inPlane) const {
        return {inPlane.x() * away.x(), inPlane.x() * away.y(), inPlane.y()};
    }

    double length;
    Vec2 away;
};

inline Sample awayFrom(const Vec3& offset) {
    const double length = offset.norm();
    return {length, length > 0 ? Vec3(offset * (1 / length)) : Vec3::UnitZ()};
}

}  // namespace vdbtools
