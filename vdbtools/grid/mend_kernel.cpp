#include "vdbtools/grid/mend_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/mend_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

detail::LeafSuspects findSuspects(const detail::PaddedLeaf& values, float voxel) {
    constexpr int kSide = detail::kPaddedSide;
    constexpr float kDeepestDip = 2.5F;
    constexpr float kLeastDescent = 0.4F;  // True distances fall by a whole voxel.
    detail::LeafSuspects suspects{};
    for (int row = 0; row < kLeafSize * kLeafSize; ++row) {
        for (size_t z = 0; z < kLeafSize; z += kLanes) {
            const float* at = &values[((row / kLeafSize + 1) * kSide + row % kLeafSize + 1) * kSide + 1 + z];
            const Floats own = load(at);
            const Floats depth = hn::Abs(own);
            const auto near = depth < splat(kDeepestDip * voxel);
            const Floats side = hn::IfThenElse(own <= splat(0), splat(-1), splat(1));
            Floats descent = splat(0);
            Floats highest = depth;
            for (const int stride : {kSide * kSide, kSide, 1}) {
                const Floats before = side * load(at - stride);
                const Floats after = side * load(at + stride);
                const Floats drop = hn::Max(depth - hn::Min(before, after), splat(0));
                descent += drop * drop;
                highest = hn::Max(highest, hn::Max(before, after));
            }
            suspects[row].dips |=
                bitsOf(hn::And(near, descent < splat(kLeastDescent * kLeastDescent * voxel * voxel))) << z;
            suspects[row].onSurface |= bitsOf(depth <= splat(detail::kZeroDepth * voxel)) << z;
            suspects[row].shallowPeaks |=
                bitsOf(hn::And(depth < splat(detail::kSpeckDepth * voxel), highest <= depth)) << z;
        }
    }
    return suspects;
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(findSuspects);

detail::LeafSuspects detail::findSuspects(const PaddedLeaf& values, float voxelSize) {
    return HWY_DYNAMIC_DISPATCH(findSuspects)(values, voxelSize);
}

}  // namespace vdbtools
#endif
