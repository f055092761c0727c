#include "vdbtools/grid/disc_distance.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/disc_distance.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// `from` leads from the disc's centre to `row`, the first of `planes` along x, each with kRows along y.
template <size_t kRows>
HWY_INLINE void lowerRowsToDisc(const Vec3f& from, const Vec3f& normal, int planes, float* row) {
    const float normalX = normal.x();
    for (size_t z = 0; z < kLeafSize; z += kLanes) {
        const Floats dz = hn::Iota(kFloats, static_cast<float>(z)) + splat(from.z());
        std::array<Floats, kRows> heights;
        std::array<Floats, kRows> squares;
        for (size_t y = 0; y < kRows; ++y) {
            const Floats dy = splat(from.y()) + splat(static_cast<float>(y));
            heights[y] = hn::MulAdd(dy, splat(normal.y()), dz * splat(normal.z()));
            squares[y] = hn::MulAdd(dy, dy, dz * dz);
        }
        Floats dx = splat(from.x());
        float* plane = row + z;
        for (int x = 0; x < planes; ++x, dx += splat(1), plane += size_t{kLeafSize} * kLeafSize) {
            for (size_t y = 0; y < kRows; ++y) {
                const Floats height = hn::MulAdd(dx, splat(normalX), heights[y]);
                const Floats aside = hn::NegMulAdd(height, height, hn::MulAdd(dx, dx, squares[y]));
                const Floats beyond =
                    hn::Sqrt(hn::Max(aside, splat(kDiscRadius * kDiscRadius))) - splat(kDiscRadius);
                float* to = plane + kLeafSize * y;
                store(hn::Min(load(to), hn::MulAdd(height, height, beyond * beyond)), to);
            }
        }
    }
}

/// A loop over so few rows would spend more on its mispredicted end than on them.
template <size_t kMostRows = kLeafSize>
HWY_INLINE void lowerToDisc(const Vec3f& from, const Vec3f& normal, int planes, size_t rows, float* row) {
    if (rows == kMostRows) return lowerRowsToDisc<kMostRows>(from, normal, planes, row);
    if constexpr (kMostRows > 1) lowerToDisc<kMostRows - 1>(from, normal, planes, rows, row);
}

void lowerToDiscs(std::span<const Disc> discs, const Coord& offset, LeafValues& squares) {
    unsigned leaf = 0;
    for (int axis = 0; axis < 3; ++axis) leaf |= 1U << (3 * axis + 1 - offset[axis] / kLeafSize);
    std::array<std::uint16_t, Disc::kMostInBlock> near;
    size_t count = 0;
    for (size_t i = 0; i < discs.size(); ++i) {
        near[count] = static_cast<std::uint16_t>(i);
        count += size_t{(discs[i].reach.leaves & leaf) == leaf};
    }
    for (const size_t i : std::span(near).first(count)) {
        const Disc& disc = discs[i];
        const auto first = [&](int axis) { return std::max(0, disc.reach.first[axis] + offset[axis]); };
        const auto size = [&](int axis) {
            return std::min(kLeafSize - 1, disc.reach.last[axis] + offset[axis]) + 1 - first(axis);
        };
        const Coord start(first(0), first(1), 0);
        lowerToDisc((start - offset).cast<float>() - disc.centre, disc.normal, size(0), size(1),
                    &squares[leafIndex(start)]);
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

void lowerToDiscs(std::span<const Disc> discs, const Coord& offset, LeafValues& squares) {
    HWY_DYNAMIC_DISPATCH(lowerToDiscs)(discs, offset, squares);
}

}  // namespace vdbtools
#endif
