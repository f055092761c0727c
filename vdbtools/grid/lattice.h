#pragma once

// The index space of grids: voxels, and the leaves of 8³ voxels that hold them.

#include <array>
#include <optional>
#include <tuple>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

using Coord = Eigen::Vector3i;
using CoordBox = Eigen::AlignedBox3i;  ///< Both ends are included.

inline constexpr int kLeafSize = 8;
inline constexpr int kLeafVoxels = kLeafSize * kLeafSize * kLeafSize;
inline constexpr double kLeafBytes = 2400;  ///< With its share of the tree's upper nodes.

/// A leaf's values in OpenVDB's order: z runs fastest.
using LeafValues = std::array<float, kLeafVoxels>;

inline int leafIndex(const Coord& voxel) {
    return (voxel.x() & 7) << 6 | (voxel.y() & 7) << 3 | (voxel.z() & 7);
}

inline Coord leafOffset(int index) {
    return {index >> 6, (index >> 3) & 7, index & 7};
}

/// The 27 steps to a voxel's neighbours and to itself, in the order of CoordLess.
inline Coord neighbourStep(int index) {
    return {index / 9 - 1, index / 3 % 3 - 1, index % 3 - 1};
}

/// `size` is a power of two.
inline Coord alignDown(const Coord& voxel, int size) {
    return {voxel.x() & -size, voxel.y() & -size, voxel.z() & -size};
}

inline CoordBox cubeAt(const Coord& origin, int size) {
    return {origin, origin + Coord::Constant(size - 1)};
}

struct CoordLess {
    bool operator()(const Coord& a, const Coord& b) const {
        return std::tie(a.x(), a.y(), a.z()) < std::tie(b.x(), b.y(), b.z());
    }
};

/// Cubic voxels along the world's axes.
struct Lattice {
    Vec3 origin = Vec3::Zero();  ///< The centre of voxel (0, 0, 0).
    double voxelSize = 1;

    /// A lattice whose voxels are at whole multiples of their size, so that grids of one voxel size line
    /// up. Its origin is the world's, unless the shape is so far away that indices would grow too large.
    /// @throws TooLarge if the shape is more voxels across than a grid can index.
    static Lattice around(const Bounds& shape, double voxelSize);

    Vec3 position(const Coord& voxel) const { return origin + voxelSize * voxel.cast<double>(); }

    /// All voxels of the leaves that touch a box.
    CoordBox leavesTouching(const Bounds& box) const;
};

/// @throws InvalidArgument if both are given, or one that is not positive.
void checkVoxelSize(std::optional<double> voxelSize, std::optional<double> resolution = {});

}  // namespace vdbtools
