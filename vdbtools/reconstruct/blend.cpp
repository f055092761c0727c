#include "vdbtools/reconstruct/blend.h"

#include <numeric>

#include "vdbtools/reconstruct/blend_kernel.h"

namespace vdbtools::recon {
namespace {

constexpr float kInfinity = std::numeric_limits<float>::infinity();

struct Model {
    Domains domains;
    Frame frame;
    float farValue;
    Buffer<Eigen::Array4f> balls;  ///< The patches' centres and supports, packed for culling.
};

/// The polynomial's Taylor series about the middle of a box, with each term at its worst.
Interval sheetRange(const HeightFunction& sheet, const Vec3f& middle, const Vec3f& half) {
    const auto& a = sheet.coefficients;
    const float u = sheet.axes.row(0).dot(middle);
    const float v = sheet.axes.row(1).dot(middle);
    const float uu = a[3] + 3 * a[6] * u + a[7] * v;
    const float uv = a[4] + 2 * (a[7] * u + a[8] * v);
    const float vv = a[5] + 3 * a[9] * v + a[8] * u;
    const Vec3f gradient(-(a[1] + u * (a[3] + uu + v * a[7]) + v * (a[4] + v * a[8])),
                         -(a[2] + v * (a[5] + vv + u * a[8]) + u * (a[4] + u * a[7])), 1);
    const float second = std::max(std::abs(uu), std::abs(vv)) + std::abs(uv) / 2;
    const float third = std::max(std::abs(a[6]), std::abs(a[9])) + 0.4F * (std::abs(a[7]) + std::abs(a[8]));
    const float change = (sheet.axes.transpose() * gradient).cwiseAbs().dot(half) +
                         half.squaredNorm() * (second + half.norm() * third) + 1e-5F;
    const float value = sheet(middle);
    return {value - change, value + change};
}

Interval polynomialRange(const Patch& patch, const Vec3f& middle, const Vec3f& half) {
    const Interval first = sheetRange(patch.sheets[0], middle, half);
    if (patch.join == Join::None) return first;
    const Interval second = sheetRange(patch.sheets[1], middle, half);
    if (patch.join == Join::Convex)
        return {std::max(first.low, second.low), std::max(first.high, second.high)};
    return {std::min(first.low, second.low), std::min(first.high, second.high)};
}

/// Holds the values of a patch within a box.
Interval rangeOf(const Patch& patch, const Box& box) {
    const Vec3f middle = (box.center() - patch.centre) / patch.scale;
    const Vec3f half = box.sizes() / (2 * patch.scale);
    const float radius = half.norm();
    if (radius > 2) return {-kInfinity, kInfinity};
    const Interval range =
        patch.basis == Basis::Rbf ? rbfRange(patch, middle, radius) : polynomialRange(patch, middle, half);
    return {range.low * patch.scale, range.high * patch.scale};
}

/// With no branches, since the answer is hard to predict.
bool overlap(const Box& a, const Box& b) {
    return (a.min() - b.max()).cwiseMax(b.min() - a.max()).maxCoeff() <= 0;
}

class BlendedField final : public Field {
public:
    struct Parts {
        Indices patches;
        Indices inside;
        Indices outside;
    };

    BlendedField(std::shared_ptr<const Model> model, Parts parts)
        : model_(std::move(model)), parts_(std::move(parts)) {}

    Bounds bounds() const override {
        Box box;
        for (const std::uint32_t i : parts_.patches) {
            const Eigen::Array4f& ball = model_->balls[i];
            box.extend(Box(ball.head<3>() - ball[3], ball.head<3>() + ball[3]));
        }
        for (const std::uint32_t i : parts_.inside) box.extend(domains().inside[i]);
        return {model_->frame.toWorld(box.min()), model_->frame.toWorld(box.max())};
    }

    bool isDistance() const override { return false; }

    /// A weighted mean lies between the least and the greatest of its terms.
    Interval range(const Bounds& bounds) const override {
        const Box box = toLocal(bounds);
        Interval range{kInfinity, -kInfinity};
        const auto include = [&](const Interval& part) {
            range = {std::min(range.low, part.low), std::max(range.high, part.high)};
        };
        for (const std::uint32_t i : parts_.patches) {
            if (reaches(i, box)) include(rangeOf(domains().patches[i], box));
            if (range.low <= 0 && range.high >= 0) return {-kInfinity, kInfinity};
        }
        const auto touches = [&](const Indices& indices, const std::vector<Box>& leaves) {
            return std::ranges::any_of(indices, [&](std::uint32_t i) { return leaves[i].intersects(box); });
        };
        const double far = model_->farValue;
        if (touches(parts_.inside, domains().inside)) include({-far, -far});
        if (touches(parts_.outside, domains().outside) || !domains().root.contains(box)) include({far, far});
        return {range.low * model_->frame.unit, range.high * model_->frame.unit};
    }

    FieldPtr narrow(const Bounds& bounds, double /*band*/) const override {
        const Box box = toLocal(bounds);
        const auto keep = [](const Indices& indices, const auto& test) {
            Indices kept(indices.size());
            size_t count = 0;
            for (const std::uint32_t i : indices) {
                kept[count] = i;
                count += size_t{test(i)};
            }
            kept.resize(count);
            return kept;
        };
        return std::make_shared<BlendedField>(
            model_,
            Parts{keep(parts_.patches, [&](std::uint32_t i) { return reaches(i, box); }),
                  keep(parts_.inside, [&](std::uint32_t i) { return overlap(domains().inside[i], box); }),
                  keep(parts_.outside, [&](std::uint32_t i) { return overlap(domains().outside[i], box); })});
    }

    void evaluate(const Batch& points, float* values) const override {
        evaluateBlend({domains(), parts_.patches, parts_.inside, model_->frame, model_->farValue}, points,
                      values);
    }

private:
    const Domains& domains() const { return model_->domains; }

    bool reaches(std::uint32_t patch, const Box& box) const {
        const Eigen::Array4f& ball = model_->balls[patch];
        const Eigen::Array4f high = padded(box.max()) + Eigen::Array4f(0, 0, 0, kInfinity);
        return (padded(box.min()) - ball).max(ball - high).max(0.0F).square().sum() < ball[3] * ball[3];
    }

    /// Grown a little, so that rounding loses nothing.
    Box toLocal(const Bounds& bounds) const {
        constexpr float kRounding = 1e-6F;
        return {model_->frame.toLocal(bounds.min()).array() - kRounding,
                model_->frame.toLocal(bounds.max()).array() + kRounding};
    }

    std::shared_ptr<const Model> model_;
    Parts parts_;
};

Indices allOf(size_t count) {
    Indices indices(count);
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
}

}  // namespace

FieldPtr blendDomains(Domains domains, const Frame& frame, float farValue) {
    BlendedField::Parts parts{allOf(domains.patches.size()), allOf(domains.inside.size()),
                              allOf(domains.outside.size())};
    Buffer<Eigen::Array4f> balls(domains.patches.size());
    forEach(balls.size(), kLightGrain,
            [&](size_t i) { balls[i] << domains.patches[i].centre, domains.patches[i].support; });
    return std::make_shared<BlendedField>(
        std::make_shared<Model>(Model{std::move(domains), frame, farValue, std::move(balls)}),
        std::move(parts));
}

}  // namespace vdbtools::recon
