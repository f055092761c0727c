// Helpers for Highway kernels. Like highway.h, this header is compiled once for each target, so its
// guard toggles.
#if defined(VDBTOOLS_CORE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef VDBTOOLS_CORE_SIMD_INL_H
#undef VDBTOOLS_CORE_SIMD_INL_H
#else
#define VDBTOOLS_CORE_SIMD_INL_H
#endif

#include <hwy/highway.h>

#include "vdbtools/core/geometry.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Eight lanes at most: one row of a leaf.
using FloatTag = hn::CappedTag<float, 8>;
using IntTag = hn::RebindToSigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;
inline constexpr FloatTag kFloats;
inline constexpr IntTag kInts;
inline constexpr size_t kLanes = hn::MaxLanes(kFloats);

using DoubleTag = hn::CappedTag<double, 4>;
using Doubles = hn::Vec<DoubleTag>;
inline constexpr DoubleTag kDoubles;
inline constexpr size_t kDoubleLanes = hn::MaxLanes(kDoubles);

HWY_INLINE Floats splat(float value) {
    return hn::Set(kFloats, value);
}

HWY_INLINE Floats load(const float* from) {
    return hn::LoadU(kFloats, from);
}

HWY_INLINE void store(Floats values, float* to) {
    hn::StoreU(values, kFloats, to);
}

HWY_INLINE float sumOfLanes(Floats values) {
    return hn::GetLane(hn::SumOfLanes(kFloats, values));
}

HWY_INLINE float maxOfLanes(Floats values) {
    return hn::GetLane(hn::MaxOfLanes(kFloats, values));
}

/// One 3D vector in each lane.
struct Vectors {
    Floats x, y, z;
};

HWY_INLINE Vectors splat(const Vec3f& v) {
    return {splat(v.x()), splat(v.y()), splat(v.z())};
}

HWY_INLINE Vectors load(const float* x, const float* y, const float* z, size_t first) {
    return {load(x + first), load(y + first), load(z + first)};
}

/// Stores into the x, y and z arrays of `arrays`.
template <class Arrays>
HWY_INLINE void store(const Vectors& v, Arrays& arrays, size_t first) {
    store(v.x, &arrays[0][first]);
    store(v.y, &arrays[1][first]);
    store(v.z, &arrays[2][first]);
}

HWY_INLINE Vec3f sumOfLanes(const Vectors& v) {
    return {sumOfLanes(v.x), sumOfLanes(v.y), sumOfLanes(v.z)};
}

HWY_INLINE Vectors operator+(const Vectors& a, const Vectors& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
}

HWY_INLINE Vectors operator-(const Vectors& a, const Vectors& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
}

HWY_INLINE Vectors operator*(const Vectors& a, Floats scale) {
    return {a.x * scale, a.y * scale, a.z * scale};
}

HWY_INLINE Vectors select(hn::Mask<FloatTag> first, const Vectors& a, const Vectors& b) {
    return {hn::IfThenElse(first, a.x, b.x), hn::IfThenElse(first, a.y, b.y),
            hn::IfThenElse(first, a.z, b.z)};
}

HWY_INLINE Floats dot(const Vectors& a, const Vectors& b) {
    return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, a.z * b.z));
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
