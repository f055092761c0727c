#pragma once

#include <tbb/enumerable_thread_specific.h>

#include "vdbtools/field/mesh_field.h"

namespace vdbtools {

/// Tells inside from outside for a closed mesh. Two balls that overlap, and hold no triangle, are on the same
/// side. So each thread remembers its last few, which spares most winding numbers.
class SideFinder {
public:
    explicit SideFinder(TreePtr tree) : tree_(std::move(tree)) {}

    /// No triangle is within `clearance` of the point. Thread-safe.
    bool isInside(const Vec3& point, double clearance) const;

private:
    struct Ball {
        Vec3 centre = Vec3::Zero();
        double radius = -std::numeric_limits<double>::infinity();
        bool inside = false;
    };

    struct Recent {
        std::array<Ball, 64> balls;
        size_t added = 0;
    };

    TreePtr tree_;
    mutable tbb::enumerable_thread_specific<Recent> recent_;
};

}  // namespace vdbtools
