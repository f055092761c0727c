#pragma once

// Exact distances to simple shapes.

#include "vdbtools/field/field.h"

namespace vdbtools {

FieldPtr boxField(const Bounds& box);

/// All that is behind a plane. It has no end, so its bounds are those given, which it is to be cut to.
FieldPtr halfSpaceField(const Vec3& point, const Vec3& normal, const Bounds& bounds);

/// A rod with round ends.
FieldPtr capsuleField(const Vec3& from, const Vec3& to, double radius);

/// The union of balls round finite positions, which have radii. Within it, values are only bounds.
FieldPtr ballsField(Points balls);

}  // namespace vdbtools
