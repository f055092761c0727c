#include "vdbtools/volume/voxel_space.h"

#include "vdbtools/core/error.h"
#include "vdbtools/volume/vdb_voxels.h"

namespace vdbtools::detail {

VoxelSpace::VoxelSpace(const Stored& stored)
    : stored_(std::make_shared<Stored>(stored)), linear_(stored.transform->isLinear()) {
    if (!linear_) {
        const double volume = stepsAt(centresOf(frustumVoxels()).center()).determinant();
        if (!std::isfinite(volume) || volume == 0) throw BadInput("a grid's frustum has no finite size");
        return;
    }
    const openvdb::FloatGrid::Ptr empty = newGrid<openvdb::FloatGrid>();
    empty->setTransform(stored.transform);
    toWorld_ = indexToWorldOf(*empty);
    toIndex_ = toWorld_.inverse();
}

VoxelSpace::VoxelSpace(const Eigen::Affine3d& indexToWorld) : VoxelSpace(Stored{transformOf(indexToWorld)}) {}

VoxelSpace::VoxelSpace(const Lattice& lattice)
    : VoxelSpace(Eigen::Affine3d(Eigen::Translation3d(lattice.origin) * Eigen::Scaling(lattice.voxelSize))) {}

bool VoxelSpace::isUpright() const {
    return linear_ && toWorld_.linear().isDiagonal(1e-12) && toWorld_.linear().diagonal().minCoeff() > 0;
}

CoordBox VoxelSpace::frustumVoxels() const {
    const openvdb::BBoxd& box = stored_->transform->constMap<openvdb::math::NonlinearFrustumMap>()->getBBox();
    return voxelsRound({Vec3(box.min().asPointer()), Vec3(box.max().asPointer())});
}

Vec3 VoxelSpace::throughFrustum(const Vec3& point, bool toWorld) const {
    const openvdb::Vec3d from(point.data());
    return Vec3((toWorld ? stored_->transform->indexToWorld(from) : stored_->transform->worldToIndex(from))
                    .asPointer());
}

Bounds VoxelSpace::toWorld(const Bounds& indices) const {
    Bounds world;
    for (int i = 0; i < 8 && !indices.isEmpty(); ++i)
        world.extend(toWorld(indices.corner(Bounds::CornerType(i))));
    return world;
}

Bounds VoxelSpace::toIndex(const Bounds& world) const {
    Bounds indices;
    for (int i = 0; i < 8 && !world.isEmpty(); ++i)
        indices.extend(toIndex(world.corner(Bounds::CornerType(i))));
    if (linear_ || indices.isEmpty()) return indices;
    // At the depth of a frustum's apex, a place may have any row and column.
    const auto across = [&](double depth) -> Vec3 { return stepsAt({0, 0, depth}).col(0); };
    if (indices.sizes().allFinite() && across(indices.min().z()).dot(across(indices.max().z())) > 0)
        return indices;
    indices.min().head<2>().fill(-kFarthestVoxel);
    indices.max().head<2>().fill(kFarthestVoxel);
    return indices;
}

Eigen::Matrix3d VoxelSpace::stepsAt(const Vec3& index) const {
    if (linear_) return toWorld_.linear();
    Eigen::Matrix3d steps;
    for (int axis = 0; axis < 3; ++axis)
        steps.col(axis) =
            toWorld(Vec3(index + Vec3::Unit(axis) / 2)) - toWorld(Vec3(index - Vec3::Unit(axis) / 2));
    return steps;
}

Bounds VoxelSpace::seenFrom(const VoxelSpace& other, const Bounds& indices) const {
    if (indices.isEmpty() || stored_->transform == other.stored_->transform) return indices;
    return linear_ && other.linear_ ? indices.transformed(other.toIndex_ * toWorld_)
                                    : other.toIndex(toWorld(indices));
}

bool VoxelSpace::sharesVoxelsWith(const VoxelSpace& other) const {
    if (!linear_ || !other.linear_) return *stored_->transform == *other.stored_->transform;
    // Programs that hold transforms in floats round them this much.
    const Eigen::Affine3d between = other.toIndex_ * toWorld_;
    return between.linear().isIdentity(2e-7) && between.translation().norm() < 1e-4;
}

VoxelSpace VoxelSpace::moved(const Eigen::Affine3d& map) const {
    if (linear_) return VoxelSpace(Eigen::Affine3d(map * toWorld_));
    const openvdb::math::Transform::Ptr copy = stored_->transform->copy();
    try {
        copy->postMult(openvdb::Mat4d(map.data()));
    } catch (const openvdb::Exception&) {
        throw BadInput("OpenVDB cannot hold a frustum that is so small or so flat");
    }
    return VoxelSpace(Stored{copy});
}

CoordBox voxelsRound(const Bounds& indices, double margin) {
    if (indices.isEmpty()) return {};
    const auto held = [](double index) {
        return static_cast<int>(std::fmin(std::fmax(index, -kFarthestVoxel - 1), kFarthestVoxel + 1));
    };
    return {(indices.min().array() - margin).floor().unaryExpr(held),
            (indices.max().array() + margin).ceil().unaryExpr(held)};
}

}  // namespace vdbtools::detail
