#include "vdbtools/branch/sweep.h"

#include <numbers>

namespace vdbtools {
namespace {

/// In radii. A right angle needs two, or the rings on its inner side cross.
constexpr double kTurningReach = 2.5;

/// The ray is inside somewhere. The distance is convex along it, so Newton's steps from beyond cannot
/// overshoot.
double exitOf(const Capsule& capsule, const Vec3& origin, const Vec3& direction) {
    const double widest = std::max(capsule.radius, capsule.radiusAt(capsule.length));
    double reach = widest + std::max((capsule.from - origin).dot(direction),
                                     (capsule.centreAt(capsule.length) - origin).dot(direction));
    for (int step = 0; step < 20; ++step) {
        const Vec3 point = origin + reach * direction;
        const double along = capsule.nearest(point);
        const Vec3 away = point - capsule.centreAt(along);
        const double distance = away.norm() - capsule.radiusAt(along);
        if (distance < 1e-7 * widest || away.dot(direction) <= 0) break;
        reach -= distance * away.norm() / away.dot(direction);
    }
    return reach;
}

}  // namespace

Vec3 SweepRing::outward(double turns) const {
    const double angle = 2 * std::numbers::pi * turns;
    return std::cos(angle) * normal + std::sin(angle) * tangent.cross(normal);
}

Vec3 transported(const Vec3& normal, const Vec3& from, const Vec3& to) {
    const double sum = 1 + from.dot(to);
    const Vec3 turned = sum > 1e-9 ? Vec3(normal - normal.dot(to) / sum * (from + to)) : normal;
    return (turned - turned.dot(to) * to).normalized();
}

Sweep::Sweep(const Tube& tube) : tube_(&tube), marks_{0} {
    for (size_t i = 1; i < tube.path.size(); ++i) {
        const double step = (tube.path[i] - tube.path[i - 1]).norm();
        marks_.push_back(marks_.back() + step);
        capsules_.push_back(capsuleOf(tube.path[i - 1], tube.path[i], tube.radii[i - 1], tube.radii[i]));
        meanRadius_ += step * (tube.radii[i - 1] + tube.radii[i]) / 2;
    }
    meanRadius_ /= length();
}

size_t Sweep::segmentAt(double along) const {
    return std::upper_bound(marks_.begin() + 1, marks_.end() - 1, along) - marks_.begin() - 1;
}

Vec3 Sweep::centre(double along) const {
    const size_t i = segmentAt(along);
    const double share = (along - marks_[i]) / std::max(marks_[i + 1] - marks_[i], 1e-300);
    return tube_->path[i] + std::clamp(share, 0.0, 1.0) * (tube_->path[i + 1] - tube_->path[i]);
}

double Sweep::radius(double along) const {
    const size_t i = segmentAt(along);
    const double share = (along - marks_[i]) / std::max(marks_[i + 1] - marks_[i], 1e-300);
    return std::lerp(tube_->radii[i], tube_->radii[i + 1], std::clamp(share, 0.0, 1.0));
}

Vec3 Sweep::tangent(double along) const {
    const double reach = std::min({kTurningReach * meanRadius_, along, length() - along});
    const Vec3 chord = centre(along + reach) - centre(along - reach);
    if (reach > 1e-3 * meanRadius_ && chord.norm() > 1e-3 * reach) return chord.normalized();
    const size_t i = segmentAt(along);
    return (tube_->path[i + 1] - tube_->path[i]).normalized();
}

std::vector<SweepRing> Sweep::rings(double first, double last, int steps) const {
    std::vector<SweepRing> rings;
    for (int i = 0; i <= steps; ++i) {
        const double along = std::lerp(first, last, static_cast<double>(i) / steps);
        const Vec3 ahead = tangent(along);
        rings.push_back({along, centre(along), ahead,
                         i == 0 ? ahead.unitOrthogonal()
                                : transported(rings.back().normal, rings.back().tangent, ahead)});
    }
    return rings;
}

Vec3 Sweep::exit(const SweepRing& ring, const Vec3& direction, double grown) const {
    const double own = radius(ring.along) + grown;
    const double stretch = 2 * std::max(own, meanRadius_);
    const Range near{segmentAt(ring.along - stretch), segmentAt(ring.along + stretch) + 1};
    double reach = own;
    for (bool moved = true; moved;) {
        moved = false;
        for (const size_t i : near) {
            Capsule capsule = capsules_[i];
            capsule.radius += grown;
            if (capsule.distance(ring.centre + reach * direction) > -1e-6 * own) continue;
            const double next = exitOf(capsule, ring.centre, direction);
            moved = moved || next > reach;
            reach = std::max(reach, next);
        }
    }
    return ring.centre + reach * direction;
}

}  // namespace vdbtools
