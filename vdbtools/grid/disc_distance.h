#pragma once

#include <span>

#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// In voxels: just enough for the discs at a plane's crossings to cover it.
inline constexpr float kDiscRadius = 0.71F;

/// The voxels that a disc matters to.
struct DiscReach {
    std::array<std::int8_t, 2> first;  ///< In x and y. Along z, a whole vector is taken.
    std::array<std::int8_t, 2> last;
    std::uint16_t leaves;  ///< Three bits for each axis: the leaf before its own, that, and the next.

    /// A disc matters only to the voxels over and under it, since others have a nearer one. On a tight curve
    /// it serves a wider fan of them, and at a corner the whole ball. `fan` is about how far the normals
    /// round it differ from its own, and 1 at a corner.
    static DiscReach of(const Vec3f& centre, const Vec3f& normal, float fan, float halfWidth) {
        const Eigen::Array3f half =
            (halfWidth * (normal.array().abs() + fan) + kDiscRadius).min(halfWidth + 0.2F);
        // Shifted by a leaf, so that the casts round down.
        const Coord low = (centre.array() - half + kLeafSize).cast<int>() + 1 - kLeafSize;
        const Coord high = (centre.array() + half).cast<int>();
        unsigned leaves = 0;
        for (int axis = 0; axis < 3; ++axis)
            leaves |= (unsigned{low[axis] < 0} | unsigned{low[axis] < kLeafSize} << 1 |
                       unsigned{high[axis] >= kLeafSize} << 2)
                      << 3 * axis;
        return {{std::int8_t(low.x()), std::int8_t(low.y())},
                {std::int8_t(high.x()), std::int8_t(high.y())},
                std::uint16_t(leaves)};
    }
};

/// The piece of surface where it crosses a lattice edge, in voxels from its block's origin.
struct Disc {
    static constexpr size_t kMostInBlock = size_t{3} * kLeafVoxels;
    static constexpr std::uint8_t kWithinLeaf = 3;

    Vec3f centre;
    Vec3f normal;
    float slope;  ///< The length of the values' gradient, for each voxel of distance.
    DiscReach reach;
    std::array<std::uint16_t, 2> ends;  ///< The leaf indices of the edge's voxels.
    std::uint8_t exit;  ///< The axis along which the second is in the next leaf, or kWithinLeaf.
};

/// Lowers a leaf's squared distances to those from the discs of the block that is `offset` voxels from it.
void lowerToDiscs(std::span<const Disc> discs, const Coord& offset, LeafValues& squares);

namespace detail {

/// The squared distances of leaves that follow each other along z. Its rows run through them all, so that one
/// vector holds all the voxels of a row that a disc matters to, wherever the leaves' borders are.
class DiscColumn {
public:
    static constexpr int kMostLeaves = 12;
    static constexpr int kMargin = 2 * kLeafSize;  ///< Takes what falls beyond either end of a row.
    static constexpr int kRowLength = kMostLeaves * kLeafSize + 2 * kMargin + kLeafSize;

    DiscColumn(int leaves, float halfWidth) : leaves_(leaves), halfWidth_(halfWidth) {}

    /// Marks a leaf as near the discs that come next.
    void open(int leaf) { opened_ |= 1U << leaf; }
    bool isOpen(int leaf) const { return (opened_ >> leaf & 1) != 0; }

    /// For the discs of the block that is `offset` voxels from the first leaf, and next to one of them.
    void lowerTo(std::span<const Disc> discs, const Coord& offset);

    /// Infinite for a leaf that is not open.
    LeafValues squaresOf(int leaf) const;

private:
    void clear(int leaf);

    int leaves_;
    float halfWidth_;
    unsigned opened_ = 0;
    unsigned cleared_ = 0;  ///< A bit for each leaf's length of the rows, with their margins.
    alignas(64) std::array<float, size_t{kLeafSize} * kLeafSize * kRowLength> squares_;
};

}  // namespace detail

/// What is known about each voxel of a leaf.
struct LeafEvidence {
    const LeafValues& values;
    const LeafValues& squares;     ///< Of the distance to the nearest disc, in voxels.
    const LeafValues& slopeSums;   ///< Over the voxel's crossed edges.
    const LeafValues& edgeCounts;  ///< How many those are.
};

/// World distances with the signs of the values.
void signDistances(const LeafEvidence& leaf, float voxelSize, LeafValues& distances);

}  // namespace vdbtools
