#pragma once

#include <optional>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// A solid that can be drawn by rays alone. Every method is thread-safe.
class RayCaster {
public:
    virtual ~RayCaster() = default;

    /// Holds the solid.
    virtual Bounds bounds() const = 0;

    /// Points in or near each part of it, however small.
    virtual std::vector<Vec3> landmarks() const = 0;

    struct Hit {
        Vec3 point;
        Vec3 normal;
    };
    /// The first on the whole line through a point, going along a unit direction.
    virtual std::optional<Hit> cast(const Vec3& through, const Vec3& direction) const = 0;
};

}  // namespace vdbtools
