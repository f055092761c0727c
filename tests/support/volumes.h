#pragma once

// Grids of numbers and vectors from closed forms.

#include "vdbtools/grid/volume.h"

namespace vdbtools::test {

/// The grid "field" on the voxels from -half to half - 1, a multiple of 8. `formula` takes world positions.
template <class Value, class Formula>
GridSet fieldSet(const Eigen::Affine3d& indexToWorld, int half, const Formula& formula,
                 GridClass gridClass = GridClass::Unknown) {
    VolumeBuilder<Value> builder(indexToWorld);
    LeafMask all;
    all.fill(~std::uint64_t{0});
    const int side = 2 * half / kLeafSize;
    for (int leaf = 0; leaf < side * side * side; ++leaf) {
        const Coord origin =
            kLeafSize * Coord(leaf / side / side, leaf / side % side, leaf % side).array() - half;
        LeafOf<Value> values;
        for (int i = 0; i < kLeafVoxels; ++i) {
            const Vec3 index = (origin + leafOffset(i)).cast<double>();
            if constexpr (std::is_same_v<Value, float>) {
                values[i] = static_cast<float>(formula(indexToWorld * index));
            } else {
                const double shift = gridClass == GridClass::Staggered ? 0.5 : 0;
                for (int axis = 0; axis < 3; ++axis)
                    values[i][axis] = formula(indexToWorld * (index - shift * Vec3::Unit(axis)))[axis];
            }
        }
        builder.addLeaf(origin, values, all);
    }
    return builder.finish("field", gridClass);
}

inline Eigen::Affine3d cubicVoxels(double size) {
    return Eigen::Affine3d(Eigen::Scaling(size));
}

/// Moved, turned, sheared, mirrored and not cubic.
inline Eigen::Affine3d awkwardVoxels(double size) {
    Eigen::Matrix3d shape;
    shape << -1, 0.2, 0, 0, 1.3, 0, 0, 0, 0.9;
    return Eigen::Translation3d(0.3 * size, -2 * size, size) *
           Eigen::AngleAxisd(0.7, Vec3(1, 2, 3).normalized()) * Eigen::Affine3d(size * shape);
}

}  // namespace vdbtools::test
