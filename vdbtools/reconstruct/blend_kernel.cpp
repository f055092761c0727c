#include "vdbtools/reconstruct/blend_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/blend_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/reconstruct/patch-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

constexpr size_t kBlock = 512;
constexpr size_t kGroup = 32;  ///< Points that share a bounding box.

/// Sums the patches over up to kBlock points.
class BlockBlender {
public:
    BlockBlender(const BlendView& view, const Batch& points, Range range) : size_(range.size()) {
        const Vectors origin = splat(view.frame.toLocal(points.origin));
        const Floats inverse = splat(static_cast<float>(1 / view.frame.unit));
        for (size_t group = 0; group * kGroup < size_; ++group) {
            Vectors low = splat(Vec3f::Constant(1e30F));
            Vectors high = splat(Vec3f::Constant(-1e30F));
            for (size_t i = group * kGroup; i < endOf(group); i += kLanes) {
                const Vectors p = origin + load(points.x, points.y, points.z, range.first + i) * inverse;
                store(p, at_, i);
                low = {hn::Min(low.x, p.x), hn::Min(low.y, p.y), hn::Min(low.z, p.z)};
                high = {hn::Max(high.x, p.x), hn::Max(high.y, p.y), hn::Max(high.z, p.z)};
            }
            low_[0][group] = -maxOfLanes(hn::Neg(low.x));
            low_[1][group] = -maxOfLanes(hn::Neg(low.y));
            low_[2][group] = -maxOfLanes(hn::Neg(low.z));
            high_[0][group] = maxOfLanes(high.x);
            high_[1][group] = maxOfLanes(high.y);
            high_[2][group] = maxOfLanes(high.z);
        }
    }

    void addPolynomial(const Patch& patch) {
        const Floats inverse = splat(1 / patch.scale);
        const Floats scale = splat(patch.scale);
        forReached(patch, [&](size_t i, const Vectors& offset, Floats weight) HWY_ATTR {
            store(hn::MulAdd(weight * scale, polynomialAt(patch, offset * inverse), load(&sums_[i])),
                  &sums_[i]);
            store(load(&weights_[i]) + weight, &weights_[i]);
        });
    }

    /// An RBF is costly, so the points in its ball are packed into full vectors first.
    void addRbf(const Patch& patch) {
        Arrays<kBlock + kLanes> packed;
        std::array<float, kBlock + kLanes> weights;
        std::array<int, kBlock + kLanes> slots;
        size_t count = 0;
        forReached(patch, [&](size_t i, const Vectors& offset, Floats weight) HWY_ATTR {
            const Packer within(weight > splat(0));
            within.store(offset.x, &packed[0][count]);
            within.store(offset.y, &packed[1][count]);
            within.store(offset.z, &packed[2][count]);
            within.store(weight, &weights[count]);
            count += within.store(hn::Iota(kInts, static_cast<int>(i)), &slots[count]);
        });
        store(splat(Vec3f::Zero()), packed, count);
        for (size_t i = 0; i < count; i += kLanes) {
            store(rbfAt(patch, loadFrom(packed, i) * splat(1 / patch.scale)) * splat(patch.scale),
                  &packed[0][i]);
        }
        for (size_t i = 0; i < count; ++i) {
            sums_[slots[i]] += weights[i] * packed[0][i];
            weights_[slots[i]] += weights[i];
        }
    }

    void finish(const BlendView& view, float* values) const {
        const Floats unit = splat(static_cast<float>(view.frame.unit));
        for (size_t i = 0; i < size_; i += kLanes) {
            const auto bare = load(&weights_[i]) == splat(0);
            Floats far = splat(view.farValue);
            if (!hn::AllFalse(kFloats, bare))
                far = hn::IfThenElse(areInside(view, loadFrom(at_, i)), hn::Neg(far), far);
            store(unit * hn::IfThenElse(bare, far, load(&sums_[i]) / load(&weights_[i])), values + i);
        }
    }

private:
    template <size_t Size>
    using Arrays = std::array<std::array<float, Size>, 3>;

    template <size_t Size>
    static HWY_INLINE Vectors loadFrom(const Arrays<Size>& arrays, size_t i) {
        return load(arrays[0].data(), arrays[1].data(), arrays[2].data(), i);
    }

    size_t endOf(size_t group) const { return std::min(size_, (group + 1) * kGroup); }

    /// Calls `visit(first point, offsets from the centre, weights)` for the vectors that a patch reaches.
    template <class Visit>
    HWY_INLINE void forReached(const Patch& patch, const Visit& visit) const {
        const Vectors centre = splat(patch.centre);
        const Floats inverseSquare = splat(1 / (patch.support * patch.support));
        std::array<int, kBlock / kGroup + kLanes> groups;
        size_t count = 0;
        for (size_t first = 0; first * kGroup < size_; first += kLanes) {
            const Vectors below = loadFrom(low_, first) - centre;
            const Vectors above = centre - loadFrom(high_, first);
            const Vectors gap{hn::ZeroIfNegative(hn::Max(below.x, above.x)),
                              hn::ZeroIfNegative(hn::Max(below.y, above.y)),
                              hn::ZeroIfNegative(hn::Max(below.z, above.z))};
            count += Packer(dot(gap, gap) * inverseSquare < splat(1))
                         .store(hn::Iota(kInts, static_cast<int>(first)), &groups[count]);
        }
        for (const size_t group : std::span(groups).first(count)) {
            for (size_t i = group * kGroup; i < endOf(group); i += kLanes) {
                const Vectors offset = loadFrom(at_, i) - centre;
                const Floats inner =
                    hn::ZeroIfNegative(hn::NegMulAdd(dot(offset, offset), inverseSquare, splat(1)));
                visit(i, offset, inner * inner * inner);
            }
        }
    }

    static hn::Mask<FloatTag> areInside(const BlendView& view, const Vectors& p) {
        auto inside = hn::FirstN(kFloats, 0);
        for (const std::uint32_t i : view.inside) {
            const Vectors below = splat(view.domains.inside[i].min()) - p;
            const Vectors above = p - splat(view.domains.inside[i].max());
            const Floats gap = hn::Max(hn::Max(hn::Max(below.x, above.x), hn::Max(below.y, above.y)),
                                       hn::Max(below.z, above.z));
            // Rounding must leave no crack between two leaves.
            inside = hn::Or(inside, gap <= splat(5e-7F));
        }
        return inside;
    }

    size_t size_;
    Arrays<kBlock> at_;
    Arrays<kBlock / kGroup> low_{};
    Arrays<kBlock / kGroup> high_{};
    std::array<float, kBlock> sums_{};
    std::array<float, kBlock> weights_{};
};

void evaluateBlend(const BlendView& view, const Batch& points, float* values) {
    for (size_t first = 0; first < points.size; first += kBlock) {
        BlockBlender blender(view, points, {first, std::min(points.size, first + kBlock)});
        for (const std::uint32_t i : view.patches) {
            const Patch& patch = view.domains.patches[i];
            patch.basis == Basis::Rbf ? blender.addRbf(patch) : blender.addPolynomial(patch);
        }
        blender.finish(view, values + first);
    }
}

Interval rbfRange(const Patch& patch, const Vec3f& centre, float radius) {
    constexpr float kInfinity = std::numeric_limits<float>::infinity();
    if (radius > 0.7F) return {-kInfinity, kInfinity};
    std::array<std::array<float, 8>, 3> corners{};
    for (int corner = 0; corner < 8; ++corner) {
        const Vec3f position =
            centre + radius * 0.577F * (2 * cubeCorner(corner).cast<float>() - Vec3f::Ones());
        for (int axis = 0; axis < 3; ++axis) corners[axis][corner] = position[axis];
    }
    std::array<float, 8> values{};
    for (size_t i = 0; i < 8; i += kLanes)
        store(rbfAt(patch, load(corners[0].data(), corners[1].data(), corners[2].data(), i)), &values[i]);
    const auto [low, high] = std::ranges::minmax(values);
    const float margin = 0.25F * (high - low) + radius * (0.25F + radius);
    return {low - margin, high + margin};
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {

HWY_EXPORT(evaluateBlend);
HWY_EXPORT(rbfRange);

void evaluateBlend(const BlendView& view, const Batch& points, float* values) {
    HWY_DYNAMIC_DISPATCH(evaluateBlend)(view, points, values);
}

Interval rbfRange(const Patch& patch, const Vec3f& centre, float radius) {
    return HWY_DYNAMIC_DISPATCH(rbfRange)(patch, centre, radius);
}

}  // namespace vdbtools::recon
#endif
