#include "vdbtools/field/strut_kernel.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/field/strut_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

HWY_INLINE Vectors lessAlong(const Vectors& offset, const Vectors& axis, Floats along) {
    return {hn::NegMulAdd(axis.x, along, offset.x), hn::NegMulAdd(axis.y, along, offset.y),
            hn::NegMulAdd(axis.z, along, offset.z)};
}

HWY_INLINE Floats squareFromLine(const Vectors& offset, const Vectors& axis, Floats length) {
    const Vectors gap = lessAlong(offset, axis, hn::Min(hn::Max(dot(offset, axis), splat(0)), length));
    return dot(gap, gap);
}

template <bool kTapered>
HWY_INLINE void lowerToStrut(const LocalStrut& strut, const Vec3f& shift, const Batch& points,
                             float* values) {
    // Copied, since the compiler must assume that each store changes the batch.
    const float* const x = points.x;
    const float* const y = points.y;
    const float* const z = points.z;
    const size_t size = points.size;
    const Vectors from = splat(Vec3f(strut.from + shift));
    const Vectors axis = splat(strut.axis);
    const Floats length = splat(strut.length);
    const Floats radius = splat(strut.radius);
    const Floats taper = splat(strut.taper);
    const Floats lean = splat(kTapered ? strut.lean() : 0);
    for (size_t i = 0; i < size; i += kLanes) {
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

void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values) {
    for (const LocalStrut& strut : struts) {
        strut.taper == 0 ? lowerToStrut<false>(strut, shift, points, values)
                         : lowerToStrut<true>(strut, shift, points, values);
    }
}

void findLineDistances(std::span<const LocalStrut> lines, const Vec3f& shift, const Batch& points,
                       const float* keys, float limit, float* distances) {
    // Two vectors at a time share the loads of a line.
    const auto find = [&](size_t one, size_t other) HWY_ATTR {
        const Vectors a = load(points.x, points.y, points.z, one) - splat(shift);
        const Vectors b = load(points.x, points.y, points.z, other) - splat(shift);
        Floats leastA = splat(std::numeric_limits<float>::max());
        Floats leastB = leastA;
        for (const LocalStrut& line : lines) {
            const Vectors from = splat(line.from);
            const Vectors axis = splat(line.axis);
            const Floats length = splat(line.length);
            leastA = hn::Min(leastA, squareFromLine(a - from, axis, length));
            leastB = hn::Min(leastB, squareFromLine(b - from, axis, length));
        }
        store(hn::Sqrt(leastA), distances + one);
        store(hn::Sqrt(leastB), distances + other);
    };
    size_t waiting = points.size;
    for (size_t i = 0; i < points.size; i += kLanes) {
        if (hn::AllFalse(kFloats, load(keys + i) < splat(limit))) continue;
        if (waiting == points.size) {
            waiting = i;
        } else {
            find(std::exchange(waiting, points.size), i);
        }
    }
    if (waiting < points.size) find(waiting, waiting);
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
HWY_EXPORT(findLineDistances);

void detail::findLineDistances(std::span<const LocalStrut> lines, const Vec3f& shift, const Batch& points,
                               const float* keys, float limit, float* distances) {
    HWY_DYNAMIC_DISPATCH(findLineDistances)(lines, shift, points, keys, limit, distances);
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
