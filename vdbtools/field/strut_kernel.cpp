#include "vdbtools/field/strut_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/field/strut_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

template <bool kTapered>
HWY_INLINE void lowerToStrut(const LocalStrut& strut, const Vec3f& shift, const Batch points, float* values) {
    const Vectors from = splat(Vec3f(strut.from + shift));
    const Vectors axis = splat(strut.axis);
    const Floats length = splat(strut.length);
    const Floats radius = splat(strut.radius);
    const Floats taper = splat(strut.taper);
    const Floats lean = splat(kTapered ? strut.lean() : 0);
    for (size_t i = 0; i < points.size; i += kLanes) {
        const Vectors offset = load(points.x, points.y, points.z, i) - from;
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

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(lowerToStruts);

void lowerToStruts(std::span<const LocalStrut> struts, const Vec3f& shift, const Batch& points,
                   float* values) {
    HWY_DYNAMIC_DISPATCH(lowerToStruts)(struts, shift, points, values);
}

}  // namespace vdbtools
#endif
