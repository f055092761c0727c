#include "vdbtools/metacube/metacubes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/metacube/density_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

void addMetacube(const Metacube& item, const Batch& points, float* values) {
    const float* const x = points.x;
    const float* const y = points.y;
    const float* const z = points.z;
    const size_t size = points.size;
    // In units of the field radius, so that no square overflows. With none, any excess is too much.
    const double unit = std::max(item.fieldRadius, 1e-9 * item.cubeRadius);
    const Vectors centre = splat(Vec3f((item.centre - points.origin).cast<float>()));
    const Floats cube = splat(static_cast<float>(item.cubeRadius));
    const Floats scale = splat(static_cast<float>(unit > 0 ? 1 / unit : 0));
    const Floats weight = splat(static_cast<float>(unit > 0 ? item.weight : 0));
    const Floats zero = splat(0);
    for (size_t i = 0; i < size; i += kLanes) {
        const Vectors offset = load(x, y, z, i) - centre;
        const Vectors excess =
            Vectors{hn::Max(hn::Abs(offset.x) - cube, zero), hn::Max(hn::Abs(offset.y) - cube, zero),
                    hn::Max(hn::Abs(offset.z) - cube, zero)} *
            scale;
        const Floats fade = hn::Max(splat(1) - dot(excess, excess), zero);
        store(hn::MulAdd(weight * fade, fade * fade, load(values + i)), values + i);
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(addMetacube);

void MetacubeSet::densities(const Batch& points, std::span<const std::uint32_t> items, float* values) const {
    std::fill_n(values, points.size, 0.0F);
    for (const std::uint32_t index : items) HWY_DYNAMIC_DISPATCH(addMetacube)(items_[index], points, values);
}

}  // namespace vdbtools
#endif
