#include "vdbtools/volume/separable.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/volume/separable_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// It adds up the differences from the middle plane, which are zero where all are equal.
template <class Tag, class Real>
HWY_INLINE void sumPlanesOf(Tag tag, const Real* const* planes, const double* weights, size_t count,
                            Real* sums) {
    constexpr size_t kAtOnce = 4;
    constexpr size_t kWidth = hn::MaxLanes(Tag());
    for (size_t first = 0; first < 64; first += kAtOnce * kWidth) {
        std::array<hn::Vec<Tag>, kAtOnce> middle;
        std::array<hn::Vec<Tag>, kAtOnce> sum;
        for (size_t k = 0; k < kAtOnce; ++k) {
            middle[k] = hn::LoadU(tag, planes[count / 2] + first + k * kWidth);
            sum[k] = hn::Zero(tag);
        }
        for (size_t tap = 0; tap < count && count > 1; ++tap) {
            const auto weight = hn::Set(tag, static_cast<Real>(weights[tap]));
            const Real* plane = planes[tap] + first;
#pragma GCC unroll 4
            for (size_t k = 0; k < kAtOnce; ++k)
                sum[k] = hn::NegMulAdd(weight, middle[k] - hn::LoadU(tag, plane + k * kWidth), sum[k]);
        }
        for (size_t k = 0; k < kAtOnce; ++k) hn::StoreU(middle[k] + sum[k], tag, sums + first + k * kWidth);
    }
}

void sumFloatPlanes(const float* const* planes, const double* weights, size_t count, float* sums) {
    sumPlanesOf(kFloats, planes, weights, count, sums);
}

void sumDoublePlanes(const double* const* planes, const double* weights, size_t count, double* sums) {
    sumPlanesOf(kDoubles, planes, weights, count, sums);
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(sumFloatPlanes);
HWY_EXPORT(sumDoublePlanes);

void detail::sumPlanes(const float* const* planes, std::span<const double> weights, float* sums) {
    HWY_DYNAMIC_DISPATCH(sumFloatPlanes)(planes, weights.data(), weights.size(), sums);
}

void detail::sumPlanes(const double* const* planes, std::span<const double> weights, double* sums) {
    HWY_DYNAMIC_DISPATCH(sumDoublePlanes)(planes, weights.data(), weights.size(), sums);
}

}  // namespace vdbtools
#endif
