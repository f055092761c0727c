#include "vdbtools/grid/disc_distance.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/disc_distance.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/field/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

void lowerToDiscs(std::span<const Disc> discs, const Vec3f& shift, float reach, LeafValues& squares) {
    // A voxel within reach of the surface is never much farther than that from its own disc's centre.
    const float limit = std::sqrt(reach * reach + kDiscRadius * kDiscRadius) + 0.1F;
    const auto firstVoxel = [&](float centre) { return std::max(0, static_cast<int>(centre - limit + 1)); };
    const auto lastVoxel = [&](float centre) {
        return std::min(kLeafSize, static_cast<int>(centre + limit + 1)) - 1;
    };
    for (const Disc& disc : discs) {
        const Vec3f centre = disc.centre + shift;
        if (centre.minCoeff() < -limit || centre.maxCoeff() > kLeafSize - 1 + limit) continue;
        const int firstY = firstVoxel(centre.y());
        const int lastY = lastVoxel(centre.y());
        const int lastX = lastVoxel(centre.x());
        for (size_t z = 0; z < kLeafSize; z += kLanes) {
            const Floats dz = hn::Iota(kFloats, static_cast<float>(z)) - splat(centre.z());
            for (int x = firstVoxel(centre.x()); x <= lastX; ++x) {
                const float dx = static_cast<float>(x) - centre.x();
                const Floats rowHeight = hn::MulAdd(dz, splat(disc.normal.z()), splat(dx * disc.normal.x()));
                const Floats rowSquare = hn::MulAdd(dz, dz, splat(dx * dx));
                Floats dy = splat(static_cast<float>(firstY) - centre.y());
                for (int y = firstY; y <= lastY; ++y, dy += splat(1)) {
                    const Floats height = hn::MulAdd(dy, splat(disc.normal.y()), rowHeight);
                    const Floats aside = hn::NegMulAdd(height, height, hn::MulAdd(dy, dy, rowSquare));
                    const Floats beyond =
                        hn::Sqrt(hn::Max(aside, splat(kDiscRadius * kDiscRadius))) - splat(kDiscRadius);
                    float* row = &squares[leafIndex({x, y, 0}) + z];
                    store(hn::Min(load(row), hn::MulAdd(height, height, beyond * beyond)), row);
                }
            }
        }
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(lowerToDiscs);

void lowerToDiscs(std::span<const Disc> discs, const Vec3f& shift, float reach, LeafValues& squares) {
    HWY_DYNAMIC_DISPATCH(lowerToDiscs)(discs, shift, reach, squares);
}

}  // namespace vdbtools
#endif
