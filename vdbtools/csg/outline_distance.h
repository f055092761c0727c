#pragma once

#include "vdbtools/csg/outline.h"
#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// The true distance to an outline that is extruded to a height, or without one, revolved.
class OutlineDistance {
public:
    OutlineDistance(const Outline& outline, std::optional<double> height)
        : outline_(std::make_shared<Outline>(outline)), edges_(outline.boundary(!height)), height_(height) {}

    Sample operator()(const Vec3& point) const;

    /// The same values. Points in a row along an extrusion's axis share one search.
    void operator()(std::span<const Vec3> points, std::span<double> values) const;

    /// The same within a ball, or none if it would be no quicker.
    std::optional<OutlineDistance> narrowed(const Vec3& centre, double radius) const;

    /// False if no two sides within a ball face opposite ways, so that nothing there is thin.
    bool mayBeThin(const Vec3& centre, double radius) const;

private:
    Vec2 inPlane(const Vec3& point) const {
        return height_ ? Vec2(point.head<2>()) : Vec2(point.head<2>().norm(), point.z());
    }

    Outline::Distance toOutline(const Vec2& point) const;
    Sample inSpace(const Vec3& point, const Outline::Distance& aside) const;

    std::shared_ptr<const Outline> outline_;
    Outline::Edges edges_;          ///< None where the caps are nearer than any.
    Outline::RankedEdges ranks_{};  ///< Of those, once it is narrowed.
    std::optional<double> height_;
};

}  // namespace vdbtools
