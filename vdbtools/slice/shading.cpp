#include "vdbtools/slice/shading.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/slice/shading.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// Slopes are central differences, and one-sided at the block's faces.
void shadeBlock(const float* values, const Shading& shading, int x, int y, Slab& slab) {
    constexpr std::array<float, 8> kWeights{1, 0.5F, 0.5F, 0.5F, 0.5F, 0.5F, 0.5F, 1};
    const Floats least = splat(shading.leastSlope);
    const Floats most = splat(shading.mostSlope);
    for (size_t lane = 0; lane < 8; lane += kLanes) {
        const Floats column = hn::Iota(kFloats, static_cast<float>(lane));
        const auto isFirst = column == splat(0);
        const auto isLast = column == splat(7);
        for (int k = 0; k < 8; ++k) {
            const size_t stride = slab[k].stride();
            std::uint8_t* pixels = slab[k].row(y) + x + lane;
            const int below = k > 0 ? 64 : 0;
            const int above = k < 7 ? 64 : 0;
#pragma GCC unroll 8
            for (int j = 0; j < 8; ++j) {
                const float* at = values + 64 * k + 8 * j + lane;
                const Floats own = load(at);
                const Vectors change{
                    (hn::IfThenElse(isLast, own, load(at + 1)) - hn::IfThenElse(isFirst, own, load(at - 1))) *
                        load(&kWeights[lane]),
                    (load(at + (j < 7 ? 8 : 0)) - load(at - (j > 0 ? 8 : 0))) * splat(kWeights[j]),
                    (load(at + above) - load(at - below)) * splat(kWeights[k])};
                const Floats slope = hn::Min(hn::Max(hn::Sqrt(dot(change, change)), least), most);
                const Floats grey = hn::NegMulAdd(own / slope, splat(kFull), splat(kLit));
                const Ints whole = hn::ConvertTo(kInts, hn::Min(hn::Max(grey, splat(0)), splat(kFull)));
                const hn::Rebind<std::uint8_t, FloatTag> bytes;
                hn::StoreU(hn::DemoteTo(bytes, whole), bytes, pixels + j * stride);
            }
        }
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(shadeBlock);

void shadeBlock(const float* values, const Shading& shading, int x, int y, Slab& slab) {
    HWY_DYNAMIC_DISPATCH(shadeBlock)(values, shading, x, y, slab);
}

}  // namespace vdbtools
#endif
