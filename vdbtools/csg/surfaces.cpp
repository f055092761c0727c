#include "vdbtools/csg/surfaces.h"

#include <Eigen/Eigenvalues>

#include "vdbtools/csg/ellipsoid_distance.h"
#include "vdbtools/csg/outline_distance.h"
#include "vdbtools/csg/radial.h"
#include "vdbtools/sharp/block_kernel.h"

namespace vdbtools {
namespace {

Sample toBox(const Vec3& core, const Vec3& point) {
    const Vec3 beyond = point.cwiseAbs() - core;
    const Vec3 signs(std::copysign(1, point.x()), std::copysign(1, point.y()), std::copysign(1, point.z()));
    if (beyond.maxCoeff() > 0) return awayFrom(beyond.cwiseMax(0.0).cwiseProduct(signs));
    int axis = 0;
    const double depth = beyond.maxCoeff(&axis);
    return {depth, signs[axis] * Vec3::Unit(axis)};
}

/// A block's points under a linear map about a centre, as sums of one term for each axis.
class MappedBlock {
public:
    MappedBlock(const Lattice& lattice, const Coord& origin, const Eigen::Matrix3d& map, const Vec3& centre) {
        for (int i = 0; i < kBlockSide; ++i) {
            const Vec3 offset = lattice.position(origin.array() + i) - centre;
            for (int axis = 0; axis < 3; ++axis) terms_[axis][i] = offset[axis] * map.col(axis);
        }
    }

    template <class Value, class ValueAt>
    [[gnu::flatten]] void fill(Value* values, const ValueAt& valueAt) const {
        for (const Vec3& x : terms_[0]) {
            for (const Vec3& y : terms_[1]) {
                const Vec3 row = x + y;
                for (const Vec3& z : terms_[2]) *values++ = static_cast<Value>(valueAt(Vec3(row + z)));
            }
        }
    }

    const detail::BlockTerms& terms() const { return terms_; }

private:
    detail::BlockTerms terms_;
};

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

    [[gnu::flatten]] Sample sample(const Vec3& point) const override {
        const Sample own = shape_(toOwn_ * (point - origin_));
        return {(own.value - growth_) * scale_, toOwn_.transpose() * (scale_ * own.gradient)};
    }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        const MappedBlock block(lattice, origin, toOwn_, origin_);
        if constexpr (std::is_invocable_v<Shape, std::span<const Vec3>, std::span<double>>) {
            std::array<Vec3, kBlockPoints> points;
            block.fill(points.data(), std::identity());
            shape_(points, values);
        } else {
            block.fill(values.data(), [&](const Vec3& own) { return shape_(own).value; });
        }
        for (double& value : values) value = (value - growth_) * scale_;
    }

    BlockFlags nearThinParts(const Lattice& lattice, const Coord& origin) const override {
        if constexpr (requires { &Shape::mayBeThin; }) {
            // In voxels: to the block's corners, and on to the far side of a thin part.
            constexpr double kReach = 7 + 3 * kThinReach;
            const Vec3 centre = toOwn_ * (lattice.position(origin.array() + kLeafSize / 2) - origin_);
            if (growth_ == 0 && !shape_.mayBeThin(centre, kReach * lattice.voxelSize / scale_)) return {};
        }
        return Surface::nearThinParts(lattice, origin);
    }

    SurfacePtr narrow(const Bounds& box) const override {
        if constexpr (requires { &Shape::narrowed; }) {
            if (std::optional<Shape> near =
                    shape_.narrowed(toOwn_ * (box.center() - origin_), box.diagonal().norm() / 2 / scale_)) {
                const auto copy = std::make_shared<PosedSurface>(*this);
                copy->shape_ = std::move(*near);
                return copy;
            }
        }
        return nullptr;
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
    const SurfaceTraits traits{.distance = !pose.creased,
                               .creaseAngle = pose.creased ? kExactCreaseAngle : 0,
                               .thin = pose.thin,
                               .tip = tip};
    SurfacePtr surface = std::make_shared<PosedSurface<Shape>>(shape, even, scale.value_or(1), traits);
    return scale ? surface : warped(surface, pose.map);
}

class PlaneSurface final : public Surface {
public:
    PlaneSurface(Vec3 normal, Vec3 point)
        : Surface({.distance = true}), normal_(std::move(normal)), point_(std::move(point)) {}

    Sample sample(const Vec3& point) const override { return {normal_.dot(point - point_), normal_}; }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        MappedBlock(lattice, origin, normal_.transpose().replicate<3, 1>(), point_)
            .fill(values.data(), [](const Vec3& heights) { return heights.x(); });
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

/// The unit ball under a map, as an ellipsoid with rising radii under a rigid one.
std::pair<Ellipsoid, Eigen::Affine3d> principalForm(const Eigen::Matrix3d& map, const Vec3& centre) {
    const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes(map * map.transpose());
    Eigen::Affine3d rigid(axes.eigenvectors());
    rigid.translation() = centre;
    return {{axes.eigenvalues().cwiseSqrt()}, rigid};
}

class EllipsoidSurface final : public Surface {
public:
    explicit EllipsoidSurface(const Eigen::Affine3d& map)
        : Surface({.distance = evenScaleOf(map).has_value()}),
          fromBall_(map.linear()),
          toBall_(fromBall_.inverse()),
          toSlope_(toBall_.transpose() * toBall_),
          centre_(map.translation()),
          least_(stretchOf(map).low) {}

    Sample sample(const Vec3& point) const override {
        if (traits().distance) {
            const Sample away = awayFrom(point - centre_);
            return {away.value - least_, away.gradient};
        }
        const Sample ball = awayFrom(toBall_ * (point - centre_));
        const Vec3 slope = toBall_.transpose() * ball.gradient;
        const double steepness = slope.norm();
        return {(ball.value - 1) / steepness, slope / steepness};
    }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        const MappedBlock points(lattice, origin, toBall_, centre_);
        if (traits().distance) return detail::sampleBall(points.terms(), nullptr, least_, values);
        const MappedBlock slopes(lattice, origin, least_ * toSlope_, centre_);
        detail::sampleBall(points.terms(), &slopes.terms(), least_, values);
    }

    /// The norm is convex: above its tangent plane, and greatest at a corner.
    Interval range(const Bounds& box) const override {
        if (traits().distance) return Surface::range(box);
        const Sample middle = awayFrom(toBall_ * (box.center() - centre_));
        const double low =
            middle.value - (toBall_.transpose() * middle.gradient).cwiseAbs().dot(box.sizes()) / 2;
        double high = 0;
        for (int i = 0; i < 8; ++i)
            high = std::max(high, (toBall_ * (box.corner(Bounds::CornerType(i)) - centre_)).squaredNorm());
        return {(low - 1) * least_, (std::sqrt(high) - 1) * least_};
    }

    SurfacePtr asDistance() const override {
        if (traits().distance) return nullptr;
        const auto [shape, rigid] = principalForm(fromBall_, centre_);
        return distanceSurface(shape, {rigid});
    }

    /// The one point whose normal is the mean of the crossings'. Where the ellipsoid is nearly flat, that may
    /// be far away, and the crossings' mean is projected radially instead.
    std::optional<Vec3> vertexFor(std::span<const Vec3> crossings, double reach) const override {
        Vec3 mean = Vec3::Zero();
        for (const Vec3& crossing : crossings) mean += crossing - centre_;
        mean /= static_cast<double>(crossings.size());
        const auto pointToward = [&](const Vec3& onBall) {
            const Vec3 point = fromBall_ * onBall * (1 / onBall.norm());
            return (point - mean).squaredNorm() < reach * reach ? std::optional<Vec3>(centre_ + point)
                                                                : std::nullopt;
        };
        // On a ball, the two are the same.
        if (!traits().distance) {
            Vec3 normal = Vec3::Zero();
            for (const Vec3& crossing : crossings) {
                const Vec3 slope = toSlope_ * (crossing - centre_);
                normal += slope * (1 / slope.norm());
            }
            if (std::optional<Vec3> point = pointToward(fromBall_.transpose() * normal)) return point;
        }
        return pointToward(toBall_ * mean);
    }

private:
    Eigen::Matrix3d fromBall_;
    Eigen::Matrix3d toBall_;
    Eigen::Matrix3d toSlope_;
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

    [[gnu::flatten]] Sample sample(const Vec3& point) const override {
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
        return posed({pose.map, pose.growth + shape.radii.x(), false, pose.thin},
                     [](const Vec3& point) { return awayFrom(point); });
    return posed(pose, EllipsoidDistance{shape.radii});
}

SurfacePtr distanceSurface(const RoundedBox& shape, const Pose& pose) {
    return posed({pose.map, pose.growth + shape.radius, pose.creased, pose.thin},
                 [shape](const Vec3& point) { return toBox(shape.core, point); });
}

SurfacePtr distanceSurface(const Torus& shape, const Pose& pose) {
    return posed(pose, [shape](const Vec3& point) {
        const Sample core = awayFrom(point - Radial(point).turned({shape.majorRadius, 0}));
        return Sample{core.value - shape.minorRadius, core.gradient};
    });
}

SurfacePtr distanceSurface(const Extrusion& shape, const Pose& pose) {
    return posed(pose, OutlineDistance(shape.outline, shape.height));
}

SurfacePtr distanceSurface(const Revolution& shape, const Pose& pose) {
    return posed(pose, OutlineDistance(shape.outline, std::nullopt));
}

SurfacePtr revolvedLine(const Vec2& normal, double offset, const Eigen::Affine3d& map, double voxel) {
    if (normal.x() == 0) return planeSurface({0, 0, normal.y()}, offset, map);
    const double apex = normal.y() == 0 ? 0 : offset / normal.y();
    const auto toCone = [=](const Vec3& point) -> Sample {
        const Radial radial(point);
        const double height = normal.dot(Vec2(radial.length, point.z())) - offset;
        if (radial.length >= height * normal.x() || normal.y() == 0) return {height, radial.turned(normal)};
        const Sample tip = awayFrom(point - Vec3(0, 0, apex));
        return height < 0 ? Sample{-tip.value, -tip.gradient} : tip;
    };
    return posed({.map = map, .thin = normal.y() == 0 && std::abs(offset) * stretchOf(map).low < voxel},
                 toCone, normal.y() == 0 ? std::nullopt : std::optional(Vec3(0, 0, apex)));
}

SurfacePtr ellipsoidSurface(const Eigen::Affine3d& map, const Bounds& bounds, double voxel) {
    if (const std::optional<double> radius = evenScaleOf(map); radius && *radius >= voxel)
        return std::make_shared<EllipsoidSurface>(map);
    const auto [shape, rigid] = principalForm(map.linear(), map.translation());
    const Vec3& radii = shape.radii;
    // Toward the end of each long axis it is as sharp as a circle of the least radius squared over that one.
    const Vec3 towardRim =
        (radii[0] * radii[0] < 0.7 * voxel * radii.array()).select(radii.cwiseInverse(), 0);
    const Bounds own = bounds.transformed(rigid.inverse());
    const bool rimShows =
        own.min().cwiseAbs().cwiseMax(own.max().cwiseAbs()).cwiseProduct(towardRim).norm() > 0.7;
    if (rimShows || radii[0] < voxel)
        return distanceSurface(shape, {.map = rigid, .creased = true, .thin = true});
    return std::make_shared<EllipsoidSurface>(map);
}

SurfacePtr warped(SurfacePtr surface, const Eigen::Affine3d& map) {
    return std::make_shared<WarpedSurface>(std::move(surface), map, stretchOf(map));
}

}  // namespace vdbtools
