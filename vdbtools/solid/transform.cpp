#include "vdbtools/solid/transform.h"

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/interpolate.h"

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

/// Flat triangles cut every convex surface a little, which would add up over many turns. So the voxels next
/// to the surface take the source's own distances, interpolated cubically, wherever those agree with the
/// mesh's. `toSource` maps indices, and `scale` distances.
Grid withCurvatureOf(const Grid& source, const Grid& moved, const Eigen::Affine3d& toSource, float scale,
                     const Context& context) {
    const float voxel =
        std::max(static_cast<float>(moved.voxelSize()), scale * static_cast<float>(source.voxelSize()));
    const auto correct = [&](const Coord& origin, LeafValues& values) {
        const Bounds reach = Bounds(cubeAt(origin, kLeafSize).cast<double>()).transformed(toSource);
        const CoordBox box(reach.min().array().floor().cast<int>() - 2,
                           reach.max().array().floor().cast<int>() + 3);
        const Coord size = box.sizes().array() + 1;
        Buffer<float> near(size.prod());
        source.copyBox(box, near.data());
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (!(std::abs(values[i]) < 1.2F * voxel)) continue;
            const Vec3 at = toSource * (origin + leafOffset(i)).cast<double>() - box.min().cast<double>();
            const Coord first = at.cast<int>().array() - 1;
            const Vec3f t = (at.array() - at.array().floor()).cast<float>();
            const std::array weights{cubicWeights(t.x()), cubicWeights(t.y()), cubicWeights(t.z())};
            Eigen::Vector4f sum = Eigen::Vector4f::Zero();
            for (int x = 0; x < 4; ++x) {
                for (int y = 0; y < 4; ++y) {
                    const int row = ((first.x() + x) * size.y() + first.y() + y) * size.z() + first.z();
                    sum += weights[0][x] * weights[1][y] * Eigen::Vector4f::Map(&near[row]);
                }
            }
            const float distance = scale * sum.dot(weights[2]);
            if (std::abs(distance - values[i]) < voxel / 2) values[i] = distance;
        }
    };
    Stage stage(context, "transform");
    return mapLeaves(moved, BlockSet(moved.leafOrigins()), correct, stage, 1);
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
    const Eigen::Affine3d placed = map * solid.indexToWorld();
    Lattice lattice = Lattice::around(moved.bounds(), voxelSize.value_or(kept));
    const Eigen::Matrix3d turn = placed.linear() / kept;
    // After quarter turns, each voxel lands on another.
    if (!voxelSize && turn.isUnitary(1e-9) && turn.cwiseAbs().sum() < 3 + 1e-9)
        lattice.origin = placed.translation();
    Grid grid = voxelise(moved, lattice, context);
    if (!turn.isUnitary(1e-6) || std::abs(std::log2(lattice.voxelSize / kept)) > 0.5) return grid;
    return withCurvatureOf(solid, grid, placed.inverse() * grid.indexToWorld(), static_cast<float>(scale),
                           context);
}

}  // namespace vdbtools
