#include "vdbtools/csg/surfaces.h"

namespace vdbtools {
namespace {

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

Sample awayFrom(const Vec3& offset) {
    const double length = offset.norm();
    return {length, length > 0 ? Vec3(offset / length) : Vec3::UnitZ()};
}

Sample toBox(const Vec3& core, const Vec3& point) {
    const Vec3 beyond = point.cwiseAbs() - core;
    const Vec3 signs(std::copysign(1, point.x()), std::copysign(1, point.y()), std::copysign(1, point.z()));
    if (beyond.maxCoeff() > 0) return awayFrom(beyond.cwiseMax(0.0).cwiseProduct(signs));
    int axis = 0;
    const double depth = beyond.maxCoeff(&axis);
    return {depth, signs[axis] * Vec3::Unit(axis)};
}

/// The nearest point is `radii² p / (t + radii²)` for the t that puts it on the ellipsoid (Eberly). Newton's
/// method on the reciprocal of its norm rises to that steadily.
Sample toEllipsoid(const Vec3& radii, const Vec3& point) {
    const double least = radii.minCoeff();
    const Eigen::Array3d gaps = radii.array().square() - least * least;
    const Eigen::Array3d at = point.array().abs().max(1e-12 * least);
    const Eigen::Array3d weights = radii.array() * at;
    double shift = (weights - gaps).maxCoeff();
    for (int step = 0; step < 100; ++step) {
        const Eigen::Array3d squares = (weights / (shift + gaps)).square();
        const double rise = (std::sqrt(squares.sum()) - 1) * squares.sum() / (squares / (shift + gaps)).sum();
        shift += rise;
        if (!(rise > 1e-9 * shift)) break;
    }
    Vec3 normal = at / (shift + gaps);
    for (int axis = 0; axis < 3; ++axis) normal[axis] = std::copysign(normal[axis], point[axis]);
    return {(shift - least * least) * normal.norm(), normal.normalized()};
}

Sample toExtrusion(const Extrusion& shape, const Vec3& point) {
    const auto [aside, outward] = shape.outline.distanceTo(point.head<2>(), false);
    const Sample wall{aside, {outward.x(), outward.y(), 0}};
    const Sample cap{std::abs(point.z()) - shape.height / 2, {0, 0, std::copysign(1, point.z())}};
    if (wall.value > 0 && cap.value > 0)
        return awayFrom(wall.value * wall.gradient + cap.value * cap.gradient);
    return wall.value > cap.value ? wall : cap;
}

template <class Shape>
class PosedSurface final : public Surface {
public:
    PosedSurface(Shape shape, const Pose& pose, double scale, SurfaceTraits traits)
        : Surface(std::move(traits)),
          shape_(std::move(shape)),
          toOwn_(pose.map.linear().inverse()),
          origin_(pose.map.translation()),
          scale_(scale),
          growth_(pose.growth) {}

    Sample sample(const Vec3& point) const override {
        const Sample own = shape_(toOwn_ * (point - origin_));
        return {(own.value - growth_) * scale_, toOwn_.transpose() * (scale_ * own.gradient)};
    }

    [[gnu::flatten]] void sampleBlock(const Lattice& lattice, const Coord& origin,
                                      BlockValues& values) const override {
        fillBlock(lattice, origin, values, [&](const Vec3& point) {
            return (shape_(toOwn_ * (point - origin_)).value - growth_) * scale_;
        });
    }

private:
    Shape shape_;
    Eigen::Matrix3d toOwn_;
    Vec3 origin_;
    double scale_;
    double growth_;
};

template <class Shape>
SurfacePtr posed(const Pose& pose, const Shape& shape, std::optional<Vec3> tip = {}) {
    const std::optional<double> scale = evenScaleOf(pose.map);
    const Pose even{scale ? pose.map : Eigen::Affine3d::Identity(), pose.growth};
    if (tip) tip = even.map * *tip;
    // Beyond a crease, an offset's values are no distances to it.
    const SurfaceTraits traits{
        .distance = !pose.creased, .creaseAngle = pose.creased ? kExactCreaseAngle : 0, .tip = tip};
    SurfacePtr surface = std::make_shared<PosedSurface<Shape>>(shape, even, scale.value_or(1), traits);
    return scale ? surface : warped(surface, pose.map);
}

class PlaneSurface final : public Surface {
public:
    PlaneSurface(Vec3 normal, Vec3 point)
        : Surface({.distance = true}), normal_(std::move(normal)), point_(std::move(point)) {}

    Sample sample(const Vec3& point) const override { return {normal_.dot(point - point_), normal_}; }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        fillBlock(lattice, origin, values, [&](const Vec3& point) { return normal_.dot(point - point_); });
    }

    Interval range(const Bounds& box) const override {
        const double middle = normal_.dot(box.center() - point_);
        const double spread = normal_.cwiseAbs().dot(box.sizes()) / 2;
        return {middle - spread, middle + spread};
    }

private:
    Vec3 normal_;
    Vec3 point_;
};

class EllipsoidSurface final : public Surface {
public:
    explicit EllipsoidSurface(const Eigen::Affine3d& map)
        : Surface({}),
          fromBall_(map.linear()),
          toBall_(fromBall_.inverse()),
          centre_(map.translation()),
          least_(stretchOf(map).low) {}

    Sample sample(const Vec3& point) const override {
        const Sample ball = awayFrom(toBall_ * (point - centre_));
        const Vec3 slope = toBall_.transpose() * ball.gradient;
        const double steepness = slope.norm();
        return {(ball.value - 1) / steepness, slope / steepness};
    }

    [[gnu::flatten]] void sampleBlock(const Lattice& lattice, const Coord& origin,
                                      BlockValues& values) const override {
        fillBlock(lattice, origin, values, [&](const Vec3& point) { return sample(point).value; });
    }

    /// The norm is convex: above its tangent plane, and greatest at a corner.
    Interval range(const Bounds& box) const override {
        const Sample middle = awayFrom(toBall_ * (box.center() - centre_));
        const double low =
            middle.value - (toBall_.transpose() * middle.gradient).cwiseAbs().dot(box.sizes()) / 2;
        double high = 0;
        for (int i = 0; i < 8; ++i)
            high = std::max(high, (toBall_ * (box.corner(Bounds::CornerType(i)) - centre_)).squaredNorm());
        return {(low - 1) * least_, (std::sqrt(high) - 1) * least_};
    }

    /// The one point whose normal is the mean of the crossings'. Where the ellipsoid is nearly flat, that may
    /// be far away, and the crossings' mean is projected radially instead.
    std::optional<Vec3> vertexFor(std::span<const Vec3> crossings, double reach) const override {
        Vec3 mean = Vec3::Zero();
        Vec3 normal = Vec3::Zero();
        for (const Vec3& crossing : crossings) {
            mean += crossing - centre_;
            normal += (toBall_.transpose() * (toBall_ * (crossing - centre_))).normalized();
        }
        mean /= static_cast<double>(crossings.size());
        for (const Vec3& onBall : {Vec3(fromBall_.transpose() * normal), Vec3(toBall_ * mean)}) {
            const Vec3 point = fromBall_ * onBall / onBall.norm();
            if ((point - mean).squaredNorm() < reach * reach) return centre_ + point;
        }
        return std::nullopt;
    }

private:
    Eigen::Matrix3d fromBall_;
    Eigen::Matrix3d toBall_;
    Vec3 centre_;
    double least_;
};

class WarpedSurface final : public Surface {
public:
    WarpedSurface(SurfacePtr surface, const Eigen::Affine3d& map, const Interval& stretch)
        : Surface(traitsUnder(surface->traits(), map, stretch)),
          surface_(std::move(surface)),
          map_(map),
          toOwn_(map.inverse()),
          stretch_(stretch) {}

    Sample sample(const Vec3& point) const override {
        const Sample own = surface_->sample(toOwn_ * point);
        const Vec3 slope = toOwn_.linear().transpose() * own.gradient;
        const double factor = slope.isZero(0) ? stretch_.high : own.gradient.norm() / slope.norm();
        return {own.value * factor, slope * factor};
    }

    Interval range(const Bounds& box) const override {
        const Interval own = surface_->range(box.transformed(toOwn_));
        return {own.low * stretch_.low, own.high * stretch_.low};
    }

    SurfacePtr narrow(const Bounds& box) const override {
        SurfacePtr near = surface_->narrow(box.transformed(toOwn_));
        return near ? std::make_shared<WarpedSurface>(std::move(near), map_, stretch_) : nullptr;
    }

private:
    static SurfaceTraits traitsUnder(SurfaceTraits traits, const Eigen::Affine3d& map,
                                     const Interval& stretch) {
        traits.distance = false;
        traits.slack *= stretch.high;
        if (traits.tip) traits.tip = map * *traits.tip;
        return traits;
    }

    SurfacePtr surface_;
    Eigen::Affine3d map_;
    Eigen::Affine3d toOwn_;
    Interval stretch_;
};

}  // namespace

SurfacePtr planeSurface(const Vec3& normal, double offset, const Eigen::Affine3d& map) {
    return std::make_shared<PlaneSurface>((map.linear().inverse().transpose() * normal).normalized(),
                                          map * (offset / normal.squaredNorm() * normal));
}

SurfacePtr distanceSurface(const Ellipsoid& shape, const Pose& pose) {
    if (shape.radii.isConstant(shape.radii.x(), 1e-12))
        return posed({pose.map, pose.growth + shape.radii.x()},
                     [](const Vec3& point) { return awayFrom(point); });
    return posed(pose, [shape](const Vec3& point) { return toEllipsoid(shape.radii, point); });
}

SurfacePtr distanceSurface(const RoundedBox& shape, const Pose& pose) {
    return posed({pose.map, pose.growth + shape.radius, pose.creased},
                 [shape](const Vec3& point) { return toBox(shape.core, point); });
}

SurfacePtr distanceSurface(const Torus& shape, const Pose& pose) {
    return posed(pose, [shape](const Vec3& point) {
        const Sample core = awayFrom(point - Radial(point).turned({shape.majorRadius, 0}));
        return Sample{core.value - shape.minorRadius, core.gradient};
    });
}

SurfacePtr distanceSurface(const Extrusion& shape, const Pose& pose) {
    return posed(pose, [shape](const Vec3& point) { return toExtrusion(shape, point); });
}

SurfacePtr distanceSurface(const Revolution& shape, const Pose& pose) {
    return posed(pose, [shape](const Vec3& point) {
        const Radial radial(point);
        const Outline::Distance found = shape.outline.distanceTo({radial.length, point.z()}, true);
        return Sample{found.value, radial.turned(found.gradient)};
    });
}

SurfacePtr revolvedLine(const Vec2& normal, double offset, const Eigen::Affine3d& map) {
    if (normal.x() == 0) return planeSurface({0, 0, normal.y()}, offset, map);
    const double apex = normal.y() == 0 ? 0 : offset / normal.y();
    const auto toCone = [=](const Vec3& point) -> Sample {
        const Radial radial(point);
        const double height = normal.dot(Vec2(radial.length, point.z())) - offset;
        if (radial.length >= height * normal.x() || normal.y() == 0) return {height, radial.turned(normal)};
        const Sample tip = awayFrom(point - Vec3(0, 0, apex));
        return height < 0 ? Sample{-tip.value, -tip.gradient} : tip;
    };
    return posed({map}, toCone, normal.y() == 0 ? std::nullopt : std::optional(Vec3(0, 0, apex)));
}

SurfacePtr ellipsoidSurface(const Eigen::Affine3d& map) {
    if (evenScaleOf(map)) return distanceSurface(Ellipsoid{Vec3::Ones()}, {map});
    return std::make_shared<EllipsoidSurface>(map);
}

SurfacePtr warped(SurfacePtr surface, const Eigen::Affine3d& map) {
    return std::make_shared<WarpedSurface>(std::move(surface), map, stretchOf(map));
}

}  // namespace vdbtools
