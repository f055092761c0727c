#include "vdbtools/field/shapes.h"

#include <numeric>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

template <class Formula>
class FormulaShape final : public Field {
public:
    FormulaShape(const Bounds& bounds, Formula formula) : bounds_(bounds), formula_(std::move(formula)) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    Interval range(const Bounds& box) const override {
        const double middle = formula_(box.center());
        const double radius = box.diagonal().norm() / 2;
        return {middle - radius, middle + radius};
    }

    void evaluate(const Batch& points, float* values) const override {
        for (size_t i = 0; i < points.size; ++i) {
            const double value = formula_(points.origin + Vec3(points.x[i], points.y[i], points.z[i]));
            // The offsets' rounding must not decide the sign on a face that lies in a grid plane.
            values[i] = std::abs(value) < 1e-4 * points.leafStep ? 0 : static_cast<float>(value);
        }
    }

private:
    Bounds bounds_;
    Formula formula_;
};

template <class Formula>
FieldPtr shapeOfFormula(const Bounds& bounds, Formula formula) {
    return std::make_shared<FormulaShape<Formula>>(bounds, std::move(formula));
}

class BallsField final : public Field {
public:
    BallsField(std::shared_ptr<const Points> balls, const Bounds& bounds, Indices members, double band)
        : balls_(std::move(balls)), bounds_(bounds), members_(std::move(members)), band_(band) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    FieldPtr narrow(const Bounds& box, double band) const override {
        const Indices near = indicesWhere(members_.size(), [&](size_t i) {
            const double reach = balls_->radii[members_[i]] + band;
            return box.squaredExteriorDistance(balls_->positions[members_[i]]) <= reach * reach;
        });
        return std::make_shared<BallsField>(balls_, bounds_, pick(members_, near), band);
    }

    Interval range(const Bounds& box) const override {
        Interval range{2 * band_, std::numeric_limits<double>::infinity()};
        const Vec3 middle = box.center();
        const Vec3 half = box.sizes() / 2;
        // Many balls are not worth a look: a smaller box will be asked next.
        if (members_.size() > kLightGrain) return {-range.high, range.high};
        for (const std::uint32_t i : members_) {
            const Vec3 offset = (balls_->positions[i] - middle).cwiseAbs();
            range.low = std::min(range.low, (offset - half).cwiseMax(0.0).norm() - balls_->radii[i]);
            range.high = std::min(range.high, (offset + half).norm() - balls_->radii[i]);
        }
        return range;
    }

    void evaluate(const Batch& points, float* values) const override {
        std::fill_n(values, points.size, static_cast<float>(2 * band_));
        for (const std::uint32_t i : members_) {
            const Vec3f centre = (balls_->positions[i] - points.origin).cast<float>();
            const float radius = balls_->radii[i];
            if (points.leafStep == 0) {
                lower(points, {0, points.size}, centre, radius, values);
                continue;
            }
            // Only the leaf's rows that are within reach.
            const auto span = [&](float at, float reach) {
                const auto step = static_cast<float>(points.leafStep);
                return Range{static_cast<size_t>(std::clamp((at - reach) / step + 1, 0.0F, 8.0F)),
                             static_cast<size_t>(std::clamp((at + reach) / step + 1, 0.0F, 8.0F))};
            };
            const float reach = radius + static_cast<float>(band_);
            const Range rows = span(centre.y(), reach);
            for (const size_t x : span(centre.x(), reach))
                lower(points, {64 * x + 8 * rows.first, 64 * x + 8 * rows.last}, centre, radius, values);
        }
    }

private:
    static void lower(const Batch& points, Range range, const Vec3f& centre, float radius, float* values) {
        const auto size = static_cast<Eigen::Index>(range.size());
        const auto square = [&](const float* along, float at) {
            return (Eigen::Map<const Eigen::ArrayXf>(along + range.first, size) - at).square();
        };
        Eigen::Map<Eigen::ArrayXf> best(values + range.first, size);
        best = best.min(
            (square(points.x, centre.x()) + square(points.y, centre.y()) + square(points.z, centre.z()))
                .sqrt() -
            radius);
    }

    std::shared_ptr<const Points> balls_;
    Bounds bounds_;
    Indices members_;
    double band_;
};

}  // namespace

FieldPtr boxField(const Bounds& box) {
    return shapeOfFormula(box, [box](const Vec3& point) {
        const Vec3 beyond = (box.min() - point).cwiseMax(point - box.max());
        return beyond.cwiseMax(0.0).norm() + std::min(beyond.maxCoeff(), 0.0);
    });
}

FieldPtr halfSpaceField(const Vec3& point, const Vec3& normal, const Bounds& bounds) {
    return shapeOfFormula(
        bounds, [point, unit = Vec3(normal.normalized())](const Vec3& at) { return unit.dot(at - point); });
}

FieldPtr capsuleField(const Vec3& from, const Vec3& to, double radius) {
    const Bounds bounds = grown(Bounds(from).extend(to), radius);
    const Vec3 direction = (to - from).normalized();
    return shapeOfFormula(bounds, [=, length = (to - from).norm()](const Vec3& point) {
        return (point - from - std::clamp(direction.dot(point - from), 0.0, length) * direction).norm() -
               radius;
    });
}

FieldPtr ballsField(Points balls) {
    Bounds bounds;
    for (size_t i = 0; i < balls.positions.size(); ++i)
        bounds.extend(grown(Bounds(balls.positions[i]), balls.radii[i]));
    Indices all(balls.positions.size());
    std::iota(all.begin(), all.end(), 0);
    return std::make_shared<BallsField>(std::make_shared<Points>(std::move(balls)), bounds, std::move(all),
                                        std::numeric_limits<double>::infinity());
}

}  // namespace vdbtools
