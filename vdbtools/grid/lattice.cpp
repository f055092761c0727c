#include "vdbtools/grid/lattice.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools {

Lattice Lattice::around(const Bounds& shape, double voxelSize) {
    constexpr double kMostAcross = 1 << 28;
    constexpr double kNearOrigin = 1 << 20;
    constexpr double kTopNodeSize = 4096;
    const double across = shape.sizes().maxCoeff() / voxelSize;
    if (!(across <= kMostAcross)) {
        throw TooLarge(fmt::format(
            "voxel size {:.3g} makes the shape {:.3g} voxels across, which would need some {} of memory; "
            "choose larger voxels",
            voxelSize, across, formatBytes(across * across / (kLeafSize * kLeafSize) * kLeafBytes)));
    }
    const Vec3 centre = shape.center() / voxelSize;
    if (centre.cwiseAbs().maxCoeff() < kNearOrigin) return {Vec3::Zero(), voxelSize};
    return {(centre / kTopNodeSize).array().round() * kTopNodeSize * voxelSize, voxelSize};
}

CoordBox Lattice::leavesTouching(const Bounds& box) const {
    const auto leafAt = [&](const Vec3& point) {
        return alignDown(((point - origin) / voxelSize).array().round().cast<int>(), kLeafSize);
    };
    return {leafAt(box.min()), leafAt(box.max()) + Coord::Constant(kLeafSize - 1)};
}

void checkVoxelSize(std::optional<double> voxelSize, std::optional<double> resolution) {
    if (voxelSize && resolution) throw InvalidArgument("give a voxel size or a resolution, not both");
    const double given = voxelSize.value_or(resolution.value_or(1));
    if (given > 0 && std::isfinite(given)) return;
    throw InvalidArgument(
        fmt::format("the {} must be a positive number", voxelSize ? "voxel size" : "resolution"));
}

}  // namespace vdbtools
