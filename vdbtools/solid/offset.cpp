#include "vdbtools/solid/offset.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/edge_points.h"

namespace vdbtools {
namespace {

Grid offsetOfField(const Field& field, double distance, const Lattice& lattice, const Context& context) {
    Grid grid = levelSetOf(field, lattice, context);
    if (holdsMaterial(grid)) return grid;
    if (distance < 0) {
        throw EmptyResult(
            fmt::format("nothing is left, because the solid is nowhere a voxel of {:.4g} thicker than twice "
                        "{:.6g}; try a shorter distance or smaller voxels",
                        lattice.voxelSize, -distance));
    }
    throw nothingInside(lattice.voxelSize, roundedDown(field.bounds().sizes().minCoeff() / 4));
}

void requireFiniteDistance(double distance) {
    if (!std::isfinite(distance)) throw InvalidArgument("the distance must be a finite number");
}

}  // namespace

Grid offset(const Grid& solid, const OffsetOptions& options, const Context& context) {
    requireFiniteDistance(options.distance);
    const Lattice lattice = options.lattice.value_or(latticeFor(solid));
    if (options.distance == 0) return conform(solid, lattice, context);
    Mesh surface = withPoints(surfaceOf(solid, context), findEdgePoints(solid, options.distance > 0));
    return offset(meshSolidOf(std::move(surface), context), {options.distance, lattice}, context);
}

Grid offset(const MeshSolid& solid, const OffsetOptions& options, const Context& context) {
    requireFiniteDistance(options.distance);
    const Lattice lattice =
        options.lattice ? *options.lattice : Lattice::around(solid.bounds(), chooseVoxelSize(solid));
    // Triangles within the solid do not matter to what grows out of it.
    const bool grows = options.distance > 0 && solid.triangles && !solid.border && !solid.sheets;
    if (options.distance == 0 || !(grows || solid.isExact()))
        return offset(voxelise(solid, lattice, context), {.distance = options.distance}, context);
    const FieldPtr field =
        meshField(solid.triangles, {.voxelSize = lattice.voxelSize, .offset = options.distance});
    return offsetOfField(*field, options.distance, lattice, context);
}

}  // namespace vdbtools
