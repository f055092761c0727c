#include "vdbtools/reconstruct/blend.h"

#include <bit>
#include <numeric>

#include "vdbtools/reconstruct/blend_kernel.h"

namespace vdbtools::recon {
namespace {

constexpr float kInfinity = std::numeric_limits<float>::infinity();

/// A box grown by a radius, packed for culling.
struct Footprint {
    Eigen::Array4f low;   ///< Its fourth coordinate is minus the squared radius.
    Eigen::Array4f high;  ///< Its fourth coordinate is infinite.

    Footprint() = default;
    Footprint(const Box& box, float radius)
        : low(box.min().x(), box.min().y(), box.min().z(), -radius * radius),
          high(box.max().x(), box.max().y(), box.max().z(), kInfinity) {}

    /// The other has no radius.
    bool touches(const Footprint& box) const {
        return (low - box.high).max(box.low - high).max(0.0F).square().sum() <= -low[3];
    }
};

struct Model {
    Domains domains;
    Frame frame;
    float farValue;
    Buffer<Footprint> patches;
    Buffer<Footprint> inside;
    Buffer<Footprint> outside;
};

/// Tests a word's worth at a time, since the outcome of each is too hard to predict for a branch.
Indices keepTouching(const Indices& indices, const Buffer<Footprint>& footprints, const Footprint& box) {
    Indices kept;
    kept.reserve(indices.size() / 3);
    for (size_t first = 0; first < indices.size(); first += 64) {
        std::uint64_t touching = 0;
        const size_t count = std::min<size_t>(64, indices.size() - first);
        for (size_t i = 0; i < count; ++i)
            touching |= std::uint64_t{footprints[indices[first + i]].touches(box)} << i;
        for (; touching != 0; touching &= touching - 1)
            kept.push_back(indices[first + std::countr_zero(touching)]);
    }
    return kept;
}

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
            const Patch& patch = domains().patches[i];
            box.extend(Box(patch.centre.array() - patch.support, patch.centre.array() + patch.support));
        }
        for (const std::uint32_t i : parts_.inside) box.extend(domains().inside[i]);
        return {model_->frame.toWorld(box.min()), model_->frame.toWorld(box.max())};
    }

    bool isDistance() const override { return false; }

    /// A weighted mean lies between the least and the greatest of its terms.
    Interval range(const Bounds& bounds) const override {
        const Box box = toLocal(bounds);
        const Footprint footprint(box, 0);
        Interval range{kInfinity, -kInfinity};
        const auto include = [&](const Interval& part) {
            range = {std::min(range.low, part.low), std::max(range.high, part.high)};
        };
        for (const std::uint32_t i : parts_.patches) {
            if (model_->patches[i].touches(footprint)) include(rangeOf(domains().patches[i], box));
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
        const Footprint box(toLocal(bounds), 0);
        return std::make_shared<BlendedField>(model_,
                                              Parts{keepTouching(parts_.patches, model_->patches, box),
                                                    keepTouching(parts_.inside, model_->inside, box),
                                                    keepTouching(parts_.outside, model_->outside, box)});
    }

    void evaluate(const Batch& points, float* values) const override {
        evaluateBlend({domains(), parts_.patches, parts_.inside, model_->frame, model_->farValue}, points,
                      values);
    }

private:
    const Domains& domains() const { return model_->domains; }

    /// Grown a little, so that rounding loses nothing.
    Box toLocal(const Bounds& bounds) const {
        constexpr float kRounding = 1e-6F;
        return {model_->frame.toLocal(bounds.min()).array() - kRounding,
                model_->frame.toLocal(bounds.max()).array() + kRounding};
    }

    std::shared_ptr<const Model> model_;
    Parts parts_;
};

template <class Item, class Make>
Buffer<Footprint> footprintsOf(const std::vector<Item>& items, const Make& make) {
    Buffer<Footprint> footprints(items.size());
    forEach(items.size(), kLightGrain, [&](size_t i) { footprints[i] = make(items[i]); });
    return footprints;
}

Indices allOf(size_t count) {
    Indices indices(count);
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
}

}  // namespace

FieldPtr blendDomains(Domains domains, const Frame& frame, float farValue) {
    BlendedField::Parts parts{allOf(domains.patches.size()), allOf(domains.inside.size()),
                              allOf(domains.outside.size())};
    const auto ofCell = [](const Box& cell) { return Footprint(cell, 0); };
    auto model = std::make_shared<Model>(
        Model{{},
              frame,
              farValue,
              footprintsOf(domains.patches,
                           [](const Patch& patch) { return Footprint(Box(patch.centre), patch.support); }),
              footprintsOf(domains.inside, ofCell),
              footprintsOf(domains.outside, ofCell)});
    model->domains = std::move(domains);
    return std::make_shared<BlendedField>(std::move(model), std::move(parts));
}

}  // namespace vdbtools::recon
