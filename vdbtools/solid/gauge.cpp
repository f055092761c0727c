#include "vdbtools/solid/gauge.h"

#include "vdbtools/core/error.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools {
namespace {

/// Uphill, and away from the rim of the band or the ridge in a thin wall, where differences mislead.
Vec3 outwardAt(const Grid& grid, const Coord& voxel, float value) {
    Vec3 central;
    Vec3 sided;
    for (int axis = 0; axis < 3; ++axis) {
        const float ahead = grid.value(voxel + Coord::Unit(axis)) - value;
        const float behind = value - grid.value(voxel - Coord::Unit(axis));
        central[axis] = (ahead + behind) / 2;
        sided[axis] = std::abs(ahead) > std::abs(behind) ? ahead : behind;
    }
    const Vec3 slope = central.norm() > 0.95 * grid.voxelSize() ? central : sided;
    return slope.isZero(0) ? Vec3::UnitZ() : slope.normalized();
}

}  // namespace

Deviation deviation(std::span<const Vec3> from, const TriangleTree& to) {
    struct Sums {
        Deviation total;
        size_t count = 0;
    };
    const auto parts = mapChunks<Sums>(from.size(), 1 << 20, [&](Range chunk) {
        std::vector<Vec3> finite;
        for (const size_t i : chunk) {
            if (from[i].allFinite()) finite.push_back(from[i]);
        }
        Deviation total;
        for (const auto& near : to.nearest(finite))
            total = {total.mean + near.distance, std::max(total.largest, near.distance)};
        return Sums{total, finite.size()};
    });
    Sums all;
    for (const Sums& part : parts)
        all = {{all.total.mean + part.total.mean, std::max(all.total.largest, part.total.largest)},
               all.count + part.count};
    if (all.count == 0)
        throw BadInput("there is nothing to measure from: no finite point, and no triangle with an area");
    return {all.total.mean / static_cast<double>(all.count), all.total.largest};
}

Deviation deviation(const Mesh& from, const Mesh& to, const Context& context) {
    constexpr size_t kSamples = 200000;
    const Stage stage(context, "measure");
    const TriangleTree tree(to, context);
    const Deviation faces = deviation(sampleSurface(from, kSamples).positions, tree);
    context.checkCancelled();
    return {faces.mean, std::max(faces.largest, deviation(from.vertices, tree).largest)};
}

double intersectionOverUnion(const Grid& a, const Grid& b, const Context& context) {
    const auto volumeOf = [&](const Grid& grid) { return measure(grid, context).volume; };
    const Lattice lattice = finestLattice({a, b});
    const std::vector<Grid> both{conform(a, lattice, context), conform(b, lattice, context)};
    double shared = 0;
    try {
        shared = volumeOf(boolean(both, {.op = BooleanOp::Intersection}, context));
    } catch (const EmptyResult&) {
        return 0;
    }
    return std::min(1.0, shared / (volumeOf(both[0]) + volumeOf(both[1]) - shared));
}

GridSet wallThickness(const Grid& solid, const Context& context) {
    const Grid grid = conform(solid, latticeFor(solid), context);
    const TriangleTree tree(surfaceOf(grid, context), context);
    const Lattice lattice = latticeFor(grid);
    const double voxel = lattice.voxelSize;
    const auto footOf = [&](const Coord& at, float value, const Vec3& outward) -> Vec3 {
        return lattice.position(at) - value * outward;
    };
    const auto castFrom = [&](const Coord& at, float value) {
        const Vec3 outward = outwardAt(grid, at, value);
        const double size = tree.bounds().diagonal().norm();
        return static_cast<float>(tree.exit(footOf(at, value, outward), -outward, size).value_or(0));
    };

    // Rays start from the voxels nearest to the surface. The rest of the band looks them up.
    GridBuilder builder(grid, 3);
    const std::vector<Coord> origins = grid.leafOrigins();
    Stage(context, "thickness").forChunks(origins.size(), 16, 1, [&](Range chunk) {
        for (const size_t leaf : chunk) {
            LeafValues values = grid.leafValues(origins[leaf]);
            for (int i = 0; i < kLeafVoxels; ++i)
                values[i] = std::abs(values[i]) < 0.87 * voxel
                                ? castFrom(origins[leaf] + leafOffset(i), values[i])
                                : 0;
            builder.addValues(origins[leaf], values);
        }
    });
    const Grid near = builder.finish();
    const auto thicknessAt = [&](const Coord& at, float value) {
        if (const float own = near.value(at); own > 0) return own;
        const Coord foot = ((footOf(at, value, outwardAt(grid, at, value)) - lattice.origin) / voxel)
                               .array()
                               .round()
                               .cast<int>();
        const Block block = near.block(foot);
        const float known = block.values != nullptr ? block.values[leafIndex(foot)] : 0;
        return known > 0 ? known : castFrom(at, value);
    };
    return scalarSet(grid, "thickness", thicknessAt, context);
}

}  // namespace vdbtools
