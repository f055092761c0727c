// Helpers for Highway kernels. Like highway.h, this header is compiled once for each target, so its
// guard toggles.
#if defined(VDBTOOLS_CORE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef VDBTOOLS_CORE_SIMD_INL_H
#undef VDBTOOLS_CORE_SIMD_INL_H
#else
#define VDBTOOLS_CORE_SIMD_INL_H
#endif

#include <hwy/highway.h>

#include <array>
#include <bit>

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

/// A bit for each lane that is set.
HWY_INLINE unsigned bitsOf(hn::Mask<FloatTag> mask) {
    std::array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(kFloats, mask, bytes.data());
    return bytes[0];
}

/// For each mask, the lanes that it has, in order.
alignas(32) inline constexpr auto kLanesOfMask = [] {
    std::array<std::array<std::int32_t, 8>, 256> table{};
    for (unsigned mask = 0; mask < table.size(); ++mask) {
        size_t count = 0;
        for (int lane = 0; lane < 8; ++lane) {
            if ((mask >> lane & 1) != 0) table[mask][count++] = lane;
        }
    }
    return table;
}();

/// Packs the lanes that pass a test together. Highway 1.0's CompressStore does the same, but GCC copies its
/// table of 1 KiB to the stack at every call.
class Packer {
public:
    HWY_INLINE explicit Packer(hn::Mask<FloatTag> pass) { hn::StoreMaskBits(kFloats, pass, bits_.data()); }

    /// There must be room for a whole vector. Returns how many lanes passed.
    template <class Lanes, class Number>
    HWY_INLINE size_t store(Lanes values, Number* to) const {
        const hn::Rebind<Number, FloatTag> tag;
        const auto order = hn::SetTableIndices(tag, kLanesOfMask[bits_[0]].data());
        hn::StoreU(hn::TableLookupLanes(hn::BitCast(tag, values), order), tag, to);
        return std::popcount(bits_[0]);
    }

private:
    std::array<std::uint8_t, 8> bits_{};
};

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

/// `a - axis * along`, fused.
HWY_INLINE Vectors lessAlong(const Vectors& a, const Vectors& axis, Floats along) {
    return {hn::NegMulAdd(axis.x, along, a.x), hn::NegMulAdd(axis.y, along, a.y),
            hn::NegMulAdd(axis.z, along, a.z)};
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
