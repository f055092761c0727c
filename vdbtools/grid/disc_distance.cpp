#include "vdbtools/grid/disc_distance.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/disc_distance.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

constexpr size_t kColumnRow = detail::DiscColumn::kRowLength;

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
        for (int x = 0; x < planes; ++x, dx += splat(1), plane += kLeafSize * kColumnRow) {
            for (size_t y = 0; y < kRows; ++y) {
                const Floats height = hn::MulAdd(dx, splat(normalX), heights[y]);
                const Floats aside = hn::NegMulAdd(height, height, hn::MulAdd(dx, dx, squares[y]));
                const Floats beyond =
                    hn::Sqrt(hn::Max(aside, splat(kDiscRadius * kDiscRadius))) - splat(kDiscRadius);
                float* to = plane + kColumnRow * y;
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

/// `column` is at the first voxel. Each disc lowers `length` voxels of a row, with itself in the middle.
void lowerColumn(std::span<const Disc> discs, const Coord& offset, int length, int leaves, float* column) {
    unsigned across = 0;
    for (int axis = 0; axis < 2; ++axis) across |= 1U << (3 * axis + 1 - offset[axis] / kLeafSize);
    const auto firstZ = [&](const Disc& disc) {
        return std::min(static_cast<int>(disc.centre.z()), kLeafSize - 1) + offset.z() + 1 - length / 2;
    };
    std::array<std::uint16_t, Disc::kMostInBlock> near;
    size_t count = 0;
    for (size_t i = 0; i < discs.size(); ++i) {
        near[count] = static_cast<std::uint16_t>(i);
        const int z = firstZ(discs[i]);
        count += size_t{(discs[i].reach.leaves & across) == across} & size_t{z > -length} &
                 size_t{z < leaves * kLeafSize};
    }
    for (int part = 0; part < length; part += kLeafSize) {
        for (const size_t i : std::span(near).first(count)) {
            const Disc& disc = discs[i];
            const auto first = [&](int axis) { return std::max(0, disc.reach.first[axis] + offset[axis]); };
            const auto size = [&](int axis) {
                return std::min(kLeafSize - 1, disc.reach.last[axis] + offset[axis]) + 1 - first(axis);
            };
            const Coord start(first(0), first(1), firstZ(disc) + part);
            lowerToDisc((start - offset).cast<float>() - disc.centre, disc.normal, size(0), size(1),
                        column + (start.x() * kLeafSize + start.y()) * kColumnRow + start.z());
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

HWY_EXPORT(lowerColumn);
HWY_EXPORT(signDistances);

void signDistances(const LeafEvidence& leaf, float voxelSize, LeafValues& distances) {
    HWY_DYNAMIC_DISPATCH(signDistances)(leaf, voxelSize, distances);
}

void detail::DiscColumn::clear(int leaf) {
    const int part = leaf + kMargin / kLeafSize;
    cleared_ |= 1U << part;
    for (int row = 0; row < kLeafSize * kLeafSize; ++row)
        std::fill_n(&squares_[row * kRowLength + part * kLeafSize], kLeafSize,
                    std::numeric_limits<float>::infinity());
}

void detail::DiscColumn::lowerTo(std::span<const Disc> discs, const Coord& offset) {
    const int level = offset.z() / kLeafSize;
    for (int leaf = level - 1; leaf <= level + 1; ++leaf) {
        if ((cleared_ >> (leaf + kMargin / kLeafSize) & 1) == 0) clear(leaf);
    }
    // Eight voxels reach nearly four to either side of a disc.
    const int length = halfWidth_ < 3.7F ? kLeafSize : 2 * kLeafSize;
    HWY_DYNAMIC_DISPATCH(lowerColumn)(discs, offset, length, leaves_, &squares_[kMargin]);
}

LeafValues detail::DiscColumn::squaresOf(int leaf) const {
    LeafValues squares;
    if (!isOpen(leaf)) {
        squares.fill(std::numeric_limits<float>::infinity());
        return squares;
    }
    for (size_t row = 0; row < size_t{kLeafSize} * kLeafSize; ++row)
        std::copy_n(&squares_[row * kRowLength + kMargin + size_t{kLeafSize} * leaf], kLeafSize,
                    &squares[row * kLeafSize]);
    return squares;
}

void lowerToDiscs(std::span<const Disc> discs, const Coord& offset, LeafValues& squares) {
    detail::DiscColumn column(1, kLeafSize);
    column.open(0);
    column.lowerTo(discs, offset);
    std::ranges::transform(squares, column.squaresOf(0), squares.begin(), std::ranges::min);
}

}  // namespace vdbtools
#endif
