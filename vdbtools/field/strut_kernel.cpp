#include "vdbtools/field/strut_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/field/strut_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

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
            const Vectors across = offset - axis * along;
            along = hn::MulAdd(lean, hn::Sqrt(dot(across, across)), along);
        }
        along = hn::Min(hn::Max(along, splat(0)), length);
        const Vectors gap = offset - axis * along;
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
                const Vectors across = offset - axis * along;
                along = hn::MulAdd(splat(strut.lean()), hn::Sqrt(dot(across, across)), along);
            }
            along = hn::Min(hn::Max(along, splat(0)), splat(strut.length));
            const Vectors gap = offset - axis * along;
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

void liftFromStruts(std::span<const LocalStrut> struts, float height, const Batch& points, float* moved) {
    HWY_DYNAMIC_DISPATCH(liftFromStruts)(struts, height, points, moved);
}

void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values) {
    HWY_DYNAMIC_DISPATCH(lowerToStruts)(struts, shift, points, values);
}

}  // namespace vdbtools
#endif
