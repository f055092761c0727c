#pragma once

#include <memory>
#include <optional>

#include "vdbtools/grid/lattice.h"

namespace vdbtools::detail {

/// Where a grid's voxels lie in the world: by a linear map, or in a camera's frustum.
class VoxelSpace {
public:
    struct Stored;
    explicit VoxelSpace(const Stored& stored);

    /// @throws BadInput if OpenVDB cannot hold it.
    explicit VoxelSpace(const Eigen::Affine3d& indexToWorld);
    explicit VoxelSpace(const Lattice& lattice);

    const Stored& stored() const { return *stored_; }

    bool isLinear() const { return linear_; }
    /// Of a linear one.
    const Eigen::Affine3d& indexToWorld() const { return toWorld_; }
    /// Whether it is linear, and each of its axes points along the world's own.
    bool isUpright() const;

    /// Those that lie within a frustum.
    CoordBox frustumVoxels() const;

    Vec3 toWorld(const Vec3& index) const {
        return linear_ ? Vec3(toWorld_ * index) : throughFrustum(index, true);
    }
    Vec3 toIndex(const Vec3& world) const {
        return linear_ ? Vec3(toIndex_ * world) : throughFrustum(world, false);
    }

    /// Boxes that hold the images of boxes.
    Bounds toWorld(const Bounds& indices) const;
    Bounds toIndex(const Bounds& world) const;

    /// The steps to the next voxels in the world, as columns.
    Eigen::Matrix3d stepsAt(const Vec3& index) const;

    /// The box in another's indices round a box in these.
    Bounds seenFrom(const VoxelSpace& other, const Bounds& indices) const;

    bool sharesVoxelsWith(const VoxelSpace& other) const;

    /// The same voxels, after a map of the world.
    VoxelSpace moved(const Eigen::Affine3d& map) const;

private:
    Vec3 throughFrustum(const Vec3& point, bool toWorld) const;

    std::shared_ptr<const Stored> stored_;
    bool linear_;
    Eigen::Affine3d toWorld_ = Eigen::Affine3d::Identity();
    Eigen::Affine3d toIndex_ = Eigen::Affine3d::Identity();
};

/// No voxel of a volume may have an index beyond this, so that sums of them do not overflow.
inline constexpr int kFarthestVoxel = 1 << 29;

/// The voxels within `margin` of a box of indices, rounded outward, and cut off just beyond kFarthestVoxel.
CoordBox voxelsRound(const Bounds& indices, double margin = 0);

inline CoordBox widened(const CoordBox& voxels, const Coord& margin) {
    return voxels.isEmpty() ? voxels : CoordBox(voxels.min() - margin, voxels.max() + margin);
}

inline CoordBox widened(const CoordBox& voxels, int margin) {
    return widened(voxels, Coord::Constant(margin));
}

inline Bounds centresOf(const CoordBox& voxels) {
    return voxels.isEmpty() ? Bounds() : Bounds(voxels.cast<double>());
}

inline double voxelsIn(const CoordBox& voxels) {
    return voxels.isEmpty() ? 0 : (voxels.sizes().cast<double>().array() + 1).prod();
}

}  // namespace vdbtools::detail
