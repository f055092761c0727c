#include "vdbtools/grid/disc_distance.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/disc_distance.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

void lowerToDiscs(std::span<const Disc> discs, const Vec3f& shift, float reach, LeafValues& squares) {
    for (const Disc& disc : discs) {
        const Vec3f centre = disc.centre + shift;
        // A disc matters only to the voxels over and under it, since others have a nearer one. On a
        // tight curve it serves a wider fan of them, and at a corner the whole ball.
        const Vec3f half =
            (reach * (disc.normal.cwiseAbs().array() + disc.fan) + kDiscRadius).min(reach + 0.2F);
        const Vec3f low = centre - half;
        const Vec3f high = centre + half;
        if (high.minCoeff() < 0 || low.maxCoeff() > kLeafSize - 1) continue;
        const int firstX = std::max(0, static_cast<int>(low.x() + 1));
        const int firstY = std::max(0, static_cast<int>(low.y() + 1));
        const int lastX = std::min(kLeafSize - 1, static_cast<int>(high.x()));
        const int lastY = std::min(kLeafSize - 1, static_cast<int>(high.y()));
        for (size_t z = 0; z < kLeafSize; z += kLanes) {
            const Floats dz = hn::Iota(kFloats, static_cast<float>(z)) - splat(centre.z());
            for (int x = firstX; x <= lastX; ++x) {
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

void signDistances(const LeafEvidence& leaf, float voxelSize, LeafValues& distances) {
    for (size_t i = 0; i < kLeafVoxels; i += kLanes) {
        const Floats value = load(&leaf.values[i]);
        const Floats edges = load(&leaf.edgeCounts[i]);
        const Floats scaled = hn::Abs(value) * edges / load(&leaf.slopeSums[i]);
        const Floats voxels =
            hn::IfThenElse(edges > splat(0), hn::IfThenElse(scaled < splat(1), scaled, splat(1)),
                           hn::Sqrt(load(&leaf.squares[i])));
        const Floats distance = voxels * splat(voxelSize);
        const Floats positive = hn::Max(distance, splat(std::numeric_limits<float>::min()));
        store(hn::IfThenElse(value <= splat(0), hn::Neg(distance), positive), &distances[i]);
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(lowerToDiscs);
HWY_EXPORT(signDistances);

void signDistances(const LeafEvidence& leaf, float voxelSize, LeafValues& distances) {
    HWY_DYNAMIC_DISPATCH(signDistances)(leaf, voxelSize, distances);
}

void lowerToDiscs(std::span<const Disc> discs, const Vec3f& shift, float reach, LeafValues& squares) {
    HWY_DYNAMIC_DISPATCH(lowerToDiscs)(discs, shift, reach, squares);
}

}  // namespace vdbtools
#endif
