#include "ops/reports.h"

namespace vdbtools::ops {

Report describe(const Bounds& bounds) {
    if (bounds.isEmpty()) return nullptr;
    const auto list = [](const Vec3& v) { return Report{v.x(), v.y(), v.z()}; };
    return {{"min", list(bounds.min())}, {"max", list(bounds.max())}};
}

Report describe(const Grid& grid) {
    return {{"voxel_size", grid.voxelSize()}, {"active_voxels", grid.activeVoxelCount()}};
}

Report describe(const Mesh& mesh) {
    return {{"vertices", mesh.vertices.size()}, {"triangles", mesh.triangles.size()}};
}

Report describe(const Measures& measures) {
    return {{"volume", measures.volume},
            {"area", measures.area},
            {"bounds", describe(measures.bounds)},
            {"components", measures.components},
            {"voids", measures.voids}};
}

}  // namespace vdbtools::ops
