#include "vdbtools/field/strut_kernel.h"

#include "vdbtools/grid/lattice.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/field/strut_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// The points of a batch that a strut lowers: `count` runs of `length` from `first` on, a leaf's plane apart.
struct PointRuns {
    size_t first;
    size_t length;
    size_t count;
};

template <bool kTapered>
HWY_INLINE void lowerToStrut(const LocalStrut& strut, const Vec3f& shift, const Batch& points, PointRuns runs,
                             float* values) {
    // Copied, since the compiler must assume that each store changes the batch.
    const float* const x = points.x;
    const float* const y = points.y;
    const float* const z = points.z;
    const Vectors from = splat(Vec3f(strut.from + shift));
    const Vectors axis = splat(strut.axis);
    const Floats length = splat(strut.length);
    const Floats radius = splat(strut.radius);
    const Floats taper = splat(strut.taper);
    const Floats lean = splat(kTapered ? strut.lean() : 0);
    for (; runs.count > 0; --runs.count, runs.first += size_t{kLeafSize} * kLeafSize) {
        for (size_t i = runs.first; i < runs.first + runs.length; i += kLanes) {
            const Vectors offset = load(x, y, z, i) - from;
            Floats along = dot(offset, axis);
            if constexpr (kTapered) {
                const Vectors across = lessAlong(offset, axis, along);
                along = hn::MulAdd(lean, hn::Sqrt(dot(across, across)), along);
            }
            along = hn::Min(hn::Max(along, splat(0)), length);
            const Vectors gap = lessAlong(offset, axis, along);
            const Floats own = kTapered ? hn::MulAdd(taper, along, radius) : radius;
            store(hn::Min(load(values + i), hn::Sqrt(dot(gap, gap)) - own), values + i);
        }
    }
}

HWY_INLINE void lowerRuns(const LocalStrut& strut, const Vec3f& shift, const Batch& points, PointRuns runs,
                          float* values) {
    strut.taper == 0 ? lowerToStrut<false>(strut, shift, points, runs, values)
                     : lowerToStrut<true>(strut, shift, points, runs, values);
}

void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values) {
    for (const LocalStrut& strut : struts) lowerRuns(strut, shift, points, {0, points.size, 1}, values);
}

void lowerLeafToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& leaf, float band,
                       float* values) {
    constexpr float kLast = kLeafSize - 1;
    const auto scale = static_cast<float>(1 / leaf.leafStep);
    const Vec3f corner = Vec3f(leaf.x[0], leaf.y[0], leaf.z[0]) - shift;
    for (const LocalStrut& strut : struts) {
        // In voxels from the leaf's first.
        const Eigen::Array3f from = scale * (strut.from - corner);
        const Eigen::Array3f to = from + scale * strut.length * strut.axis.array();
        const float reach = scale * (band + std::max(strut.radius, strut.radiusAt(strut.length))) + 0.01F;
        const Eigen::Array3f low = from.min(to) - reach;
        const Eigen::Array3f high = from.max(to) + reach;
        const Eigen::Array3f gap = (low + reach - kLast).max(reach - high).max(0.0F);
        if (gap.square().sum() > reach * reach) continue;
        const auto firstOf = [&](int axis) { return static_cast<size_t>(std::max(low[axis] + 1, 0.0F)); };
        const auto countOf = [&](int axis) {
            return std::max(static_cast<size_t>(std::min(high[axis], kLast) + 1), firstOf(axis)) -
                   firstOf(axis);
        };
        lowerRuns(strut, shift, leaf,
                  {(firstOf(0) * kLeafSize + firstOf(1)) * kLeafSize, countOf(1) * kLeafSize, countOf(0)},
                  values);
    }
}

void liftFromStruts(std::span<const LocalStrut> struts, float height, const Batch& points, float* moved) {
    std::vector<Vec3f> normals(struts.size());
    std::ranges::transform(struts, normals.begin(), &LocalStrut::someNormal);
    for (size_t i = 0; i < points.size; i += kLanes) {
        const Vectors point = load(points.x, points.y, points.z, i);
        Floats least = splat(height);
        Vectors away = splat(Vec3f(Vec3f::UnitX()));
        for (const LocalStrut& strut : struts) {
            const Vectors axis = splat(strut.axis);
            const Vectors offset = point - splat(strut.from);
            Floats along = dot(offset, axis);
            if (strut.taper != 0) {
                const Vectors across = lessAlong(offset, axis, along);
                along = hn::MulAdd(splat(strut.lean()), hn::Sqrt(dot(across, across)), along);
            }
            along = hn::Min(hn::Max(along, splat(0)), splat(strut.length));
            const Vectors gap = lessAlong(offset, axis, along);
            const Floats reach = hn::Sqrt(dot(gap, gap));
            const Floats radius = hn::MulAdd(splat(strut.taper), along, splat(strut.radius));
            const Floats distance = reach - radius;
            // On the axis, any way out is as short.
            away = select(distance < least,
                          select(reach < radius * splat(1e-3F), splat(normals[&strut - struts.data()]), gap),
                          away);
            least = hn::Min(least, distance);
        }
        std::array<float*, 3> to{moved, moved + points.size, moved + 2 * points.size};
        store(point + away * ((splat(height) - least) / hn::Max(hn::Sqrt(dot(away, away)), splat(1e-20F))),
              to, i);
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(lowerToStruts);
HWY_EXPORT(liftFromStruts);
HWY_EXPORT(lowerLeafToStruts);

void detail::lowerLeafToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& leaf,
                               float band, float* values) {
    HWY_DYNAMIC_DISPATCH(lowerLeafToStruts)(struts, shift, leaf, band, values);
}

void liftFromStruts(std::span<const LocalStrut> struts, float height, const Batch& points, float* moved) {
    HWY_DYNAMIC_DISPATCH(liftFromStruts)(struts, height, points, moved);
}

void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values) {
    HWY_DYNAMIC_DISPATCH(lowerToStruts)(struts, shift, points, values);
}

}  // namespace vdbtools
#endif
