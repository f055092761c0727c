#include "vdbtools/volume/separable.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/volume/separable_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// It adds up the differences from the middle plane, which are zero where all are equal.
void sumPlanesKernel(const double* planes, const double* weights, size_t count, double* sums) {
    constexpr size_t kAtOnce = 4;
    for (size_t first = 0; first < 64; first += kAtOnce * kDoubleLanes) {
        std::array<Doubles, kAtOnce> middle;
        std::array<Doubles, kAtOnce> sum;
        for (size_t k = 0; k < kAtOnce; ++k)
            sum[k] = middle[k] = hn::LoadU(kDoubles, planes + 64 * (count / 2) + first + k * kDoubleLanes);
        for (size_t tap = 0; tap < count; ++tap) {
            const Doubles weight = hn::Set(kDoubles, weights[tap]);
#pragma GCC unroll 4
            for (size_t k = 0; k < kAtOnce; ++k)
                sum[k] = hn::MulAdd(
                    weight, hn::LoadU(kDoubles, planes + 64 * tap + first + k * kDoubleLanes) - middle[k],
                    sum[k]);
        }
        for (size_t k = 0; k < kAtOnce; ++k) hn::StoreU(sum[k], kDoubles, sums + first + k * kDoubleLanes);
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
