#include "vdbtools/solid/transform.h"

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/builder.h"

namespace vdbtools {
namespace {

double meanScaleOf(const Eigen::Affine3d& map) {
    const double scale = std::cbrt(std::abs(map.linear().determinant()));
    if (!(scale > 0) || !map.matrix().allFinite())
        throw InvalidArgument("a scale must be finite, and not zero");
    return scale;
}

Grid relabelled(const Grid& solid, const Lattice& lattice, float scale, const Context& context) {
    Stage stage(context, "transform");
    GridBuilder builder(lattice, 3);
    for (const CoordBox& tile : solid.insideTiles()) builder.addInside(tile);
    const std::vector<Coord> origins = solid.leafOrigins();
    stage.forChunks(origins.size(), 64, 1, [&](Range chunk) {
        for (const size_t i : chunk) {
            LeafValues values = solid.leafValues(origins[i]);
            for (float& value : values) value *= std::abs(value) < solid.background() ? scale : 2 * scale;
            builder.addDistances(origins[i], values);
        }
    });
    return builder.finish();
}

}  // namespace

Eigen::Affine3d placement(const Vec3& scale, const Vec3& degrees, const Vec3& translation) {
    Eigen::Affine3d map{Eigen::Scaling(scale)};
    for (int axis = 0; axis < 3; ++axis) {
        Eigen::Matrix3d turn =
            Eigen::AngleAxisd(degrees[axis] * std::numbers::pi / 180, Vec3::Unit(axis)).matrix();
        if (std::fmod(degrees[axis], 90) == 0) turn = turn.array().round().eval();
        map.prerotate(turn);
    }
    return map.pretranslate(translation);
}

Mesh transform(Mesh mesh, const Eigen::Affine3d& map) {
    meanScaleOf(map);
    forEach(mesh.vertices.size(), kLightGrain, [&](size_t i) { mesh.vertices[i] = map * mesh.vertices[i]; });
    if (map.linear().determinant() < 0) turnInsideOut(mesh);
    return mesh;
}

Points transform(Points points, const Eigen::Affine3d& map) {
    const double scale = meanScaleOf(map);
    const Eigen::Matrix3d normalMap = map.linear().inverse().transpose();
    forEach(points.positions.size(), kLightGrain, [&](size_t i) {
        points.positions[i] = map * points.positions[i];
        if (!points.normals.empty())
            points.normals[i] = (normalMap * points.normals[i].cast<double>()).normalized().cast<float>();
        if (!points.radii.empty()) points.radii[i] *= static_cast<float>(scale);
    });
    return points;
}

Grid transform(const Grid& solid, const Eigen::Affine3d& map, std::optional<double> voxelSize,
               const Context& context) {
    const double scale = meanScaleOf(map);
    const std::optional<Lattice> own = solid.lattice();
    if (own && !voxelSize && (map.linear() / scale).isIdentity(1e-12)) {
        const double factor = map(0, 0);
        return relabelled(conform(solid, *own, context), {map * own->origin, factor * own->voxelSize},
                          static_cast<float>(factor), context);
    }
    const MeshSolid moved = meshSolidOf(transform(surfaceOf(solid, context), map), context);
    // Rounded, so that a turn keeps the voxel size to the last digit.
    const double kept = solid.voxelSize() * (std::abs(scale - 1) < 1e-12 ? 1 : scale);
    return voxelise(moved, Lattice::around(moved.bounds(), voxelSize.value_or(kept)), context);
}

}  // namespace vdbtools
