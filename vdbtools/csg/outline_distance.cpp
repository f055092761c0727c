#include "vdbtools/csg/outline_distance.h"

#include "vdbtools/csg/radial.h"

namespace vdbtools {

Outline::Distance OutlineDistance::toOutline(const Vec2& point) const {
    if (edges_.empty()) return {-std::numeric_limits<double>::infinity(), Vec2::UnitX()};
    return ranks_.edges.empty() ? outline_->distanceTo(point, edges_)
                                : outline_->distanceTo(point, edges_, ranks_);
}

inline Sample OutlineDistance::inSpace(const Vec3& point, const Outline::Distance& aside) const {
    if (!height_) return {aside.value, Radial(point).turned(aside.gradient)};
    const Sample wall{aside.value, {aside.gradient.x(), aside.gradient.y(), 0}};
    const Sample cap{std::abs(point.z()) - *height_ / 2, {0, 0, std::copysign(1, point.z())}};
    if (wall.value > 0 && cap.value > 0)
        return awayFrom(wall.value * wall.gradient + cap.value * cap.gradient);
    return wall.value > cap.value ? wall : cap;
}

Sample OutlineDistance::operator()(const Vec3& point) const {
    return inSpace(point, toOutline(inPlane(point)));
}

[[gnu::flatten]] void OutlineDistance::operator()(std::span<const Vec3> points,
                                                  std::span<double> values) const {
    Vec2 last = Vec2::Constant(std::nan(""));
    Outline::Distance aside{0, Vec2::UnitX()};
    for (size_t i = 0; i < points.size(); ++i) {
        if (const Vec2 place = inPlane(points[i]); place != last) aside = toOutline(last = place);
        values[i] = inSpace(points[i], aside).value;
    }
}

std::optional<OutlineDistance> OutlineDistance::narrowed(const Vec3& centre, double radius) const {
    if (edges_.size() <= 4) return std::nullopt;
    const double aside = toOutline(inPlane(centre)).value;
    const bool capped =
        height_ && aside + 1.001 * radius < std::min(0.0, std::abs(centre.z()) - radius - *height_ / 2);
    OutlineDistance near = *this;
    near.edges_ = capped ? Outline::Edges()
                         : outline_->within(edges_, inPlane(centre), std::abs(aside) + 2.001 * radius);
    near.ranks_ = outline_->ranked(near.edges_, inPlane(centre));
    return near;
}

bool OutlineDistance::mayBeThin(const Vec3& centre, double radius) const {
    if (!height_ || *height_ < radius) return true;
    const Outline::Edges near = outline_->within(edges_, inPlane(centre), radius);
    Vec2 mean = Vec2::Zero();
    for (const size_t edge : near) mean += outline_->normal(edge);
    mean.normalize();
    return std::ranges::any_of(near, [&](size_t edge) { return outline_->normal(edge).dot(mean) < 0.5; });
}

}  // namespace vdbtools
