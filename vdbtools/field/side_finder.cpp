#include "vdbtools/field/side_finder.h"

namespace vdbtools {

bool SideFinder::isInside(const Vec3& point, double clearance) const {
    Recent& recent = recent_.local();
    const double radius = 0.99 * clearance - 2 * tree_->precision();
    const auto overlaps = [&](const Ball& ball) {
        const double reach = radius + ball.radius;
        return reach > 0 && (ball.centre - point).squaredNorm() < reach * reach;
    };
    const auto known = std::ranges::find_if(recent.balls, overlaps);
    const bool inside =
        known != recent.balls.end() ? known->inside : tree_->winding(std::array{point})[0] > 0.5F;
    // Close to the triangles a winding number is less sure, and must not be passed on.
    if (radius > 100 * tree_->precision())
        recent.balls[recent.added++ % recent.balls.size()] = {point, radius, inside};
    return inside;
}

}  // namespace vdbtools
