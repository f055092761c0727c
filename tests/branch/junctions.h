#pragma once

#include "tests/support/support.h"
#include "vdbtools/branch/branch.h"

namespace vdbtools::test {

/// Ham's: a main tube along z, and a branch from the origin towards y.
inline Tubes thesisJunction(double degrees, double ball, const Interval& main, double branch) {
    const double angle = degrees * kPi / 180;
    return {{{{{0, 0, main.low}, {0, 0, main.high}}, {3.5, 3.5}, 0.5},
             {{Vec3::Zero(), branch * Vec3(0, std::sin(angle), std::cos(angle))}, {1.5, 1.5}, 0.5}},
            ball};
}

/// The same without ends, from the closed form of the curve in which two cylinders cross.
class ExactJunction {
public:
    ExactJunction(double degrees, double ball)
        : axis_(0, std::sin(degrees * kPi / 180), std::cos(degrees * kPi / 180)), ball_(ball) {
        for (int side = 0; side < 2; ++side) {
            for (int i = 0; i < 1000; ++i) {
                const Vec3 spoke =
                    (1.5 - side / 2.0 + ball) * (Eigen::AngleAxisd(kPi * i / 500, axis_) * Vec3::UnitX());
                const double y = std::sqrt(std::pow(3.5 - side / 2.0 + ball, 2) - spoke.x() * spoke.x());
                spines_[side].emplace_back(spoke + (y - spoke.y()) / axis_.y() * axis_);
            }
        }
    }

    double wall(const Vec3& point) const { return std::max(closed(point, 0), -closed(point, 1)); }

private:
    double closed(const Vec3& point, int side) const {
        const auto gaps = [&](const Vec3& at) {
            return std::array<Vec3, 2>{Vec3(at.x(), at.y(), 0), at - std::max(0.0, at.dot(axis_)) * axis_};
        };
        const auto distance = [&](const Vec3& at, int tube) {
            return gaps(at)[tube].norm() - (tube == 0 ? 3.5 : 1.5) + side / 2.0;
        };
        const int near = distance(point, 0) < distance(point, 1) ? 0 : 1;
        const double own = distance(point, near);
        if (own >= ball_ ||
            distance(point + (ball_ - own) * gaps(point)[near].normalized(), 1 - near) >= ball_)
            return own;
        double least = 1e9;
        for (const Vec3& centre : spines_[side]) least = std::min(least, (point - centre).squaredNorm());
        return ball_ - std::sqrt(least);
    }

    Vec3 axis_;
    double ball_;
    std::array<std::vector<Vec3>, 2> spines_;
};

}  // namespace vdbtools::test
