#include "vdbtools/volume/separable.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/volume/separable_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

void sumPlanesKernel(const double* planes, const double* weights, size_t count, double* sums) {
    constexpr size_t kAtOnce = 8;
    const Doubles rounding = hn::Set(kDoubles, 1e-14);
    for (size_t first = 0; first < 64; first += kAtOnce * kDoubleLanes) {
        std::array<Doubles, kAtOnce> sum;
        sum.fill(hn::Zero(kDoubles));
        for (size_t tap = 0; tap < count; ++tap) {
            const Doubles weight = hn::Set(kDoubles, weights[tap]);
#pragma GCC unroll 8
            for (size_t k = 0; k < kAtOnce; ++k)
                sum[k] = hn::MulAdd(weight, hn::LoadU(kDoubles, planes + 64 * tap + first + k * kDoubleLanes),
                                    sum[k]);
        }
#pragma GCC unroll 8
        for (size_t k = 0; k < kAtOnce; ++k) {
            const Doubles middle = hn::LoadU(kDoubles, planes + 64 * (count / 2) + first + k * kDoubleLanes);
            const auto same = hn::Abs(sum[k] - middle) < rounding * hn::Abs(middle);
            hn::StoreU(hn::IfThenElse(same, middle, sum[k]), kDoubles, sums + first + k * kDoubleLanes);
        }
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(sumPlanesKernel);

void detail::sumPlanes(const double* planes, std::span<const double> weights, double* sums) {
    if (weights.size() == 1) return void(std::copy_n(planes, 64, sums));
    HWY_DYNAMIC_DISPATCH(sumPlanesKernel)(planes, weights.data(), weights.size(), sums);
}

}  // namespace vdbtools
#endif
