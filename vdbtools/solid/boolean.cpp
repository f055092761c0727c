#include "vdbtools/solid/boolean.h"

#include "vdbtools/core/error.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/grid/mend.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools {
namespace {

/// The leaves that two or more grids have. Only there is a least or greatest value no true distance.
std::vector<Coord> sharedLeaves(const std::vector<Grid>& grids) {
    std::vector<Coord> all;
    for (const Grid& grid : grids) std::ranges::copy(grid.leafOrigins(), std::back_inserter(all));
    std::sort(all.begin(), all.end(), CoordLess());
    std::vector<Coord> shared;
    for (size_t i = 1; i < all.size(); ++i) {
        if (all[i] == all[i - 1]) shared.push_back(all[i]);
    }
    return shared;
}

Grid sharpBoolean(std::vector<Grid> solids, BooleanOp op, const Lattice& lattice, const Context& context) {
    std::vector<FieldPtr> fields;
    for (Grid& solid : solids) {
        if (!holdsMaterial(solid))
            throw EmptyResult("one of the grids holds no solid, because no voxel of it is inside");
        solid = conform(solid, lattice, context);
        fields.push_back(gridField(solid));
    }
    return mendBand(rasteriseOn(*combine(op, fields), lattice, context), {sharedLeaves(solids)}, context);
}

Grid blendedBoolean(const std::vector<Grid>& solids, const BooleanOptions& options, const Lattice& lattice,
                    const Context& context) {
    std::vector<FieldPtr> fields;
    fields.reserve(solids.size());
    for (const Grid& solid : solids)
        fields.push_back(distanceField(surfaceOf(solid, context), lattice.voxelSize, 0, context));
    return redistance(rasteriseOn(*combine(options.op, fields, options.blend), lattice, context), {},
                      context);
}

}  // namespace

Lattice finestLattice(const std::vector<Grid>& solids) {
    return latticeFor(*std::ranges::min_element(solids, detail::isFiner, &Grid::voxelSize));
}

Grid boolean(const std::vector<Grid>& solids, const BooleanOptions& options, const Context& context) {
    if (solids.empty()) throw InvalidArgument("there is nothing to combine");
    const Lattice lattice = finestLattice(solids);
    Grid grid = options.blend == 0 ? sharpBoolean(solids, options.op, lattice, context)
                                   : blendedBoolean(solids, options, lattice, context);
    if (holdsMaterial(grid)) return grid;
    throw EmptyResult(options.op == BooleanOp::Difference
                          ? "nothing is left, because the others take all of the first solid away"
                          : "nothing is left, because the solids have no voxel in common");
}

FieldPtr clipRegion(const ClipOptions& options, const Bounds& solid) {
    if (!options.box && !options.plane) throw InvalidArgument("clipping needs a box or a plane");
    if (options.box && !(options.box->sizes().minCoeff() > 0))
        throw InvalidArgument("a box's second corner must be above its first on every axis");
    if (options.plane && !(options.plane->normal().norm() > 0))
        throw InvalidArgument("a plane's normal must not be zero");
    std::vector<FieldPtr> limits;
    if (options.box) limits.push_back(boxField(*options.box));
    if (options.plane) {
        const Eigen::Hyperplane<double, 3>& plane = *options.plane;
        limits.push_back(halfSpaceField(-plane.offset() * plane.normal() / plane.normal().squaredNorm(),
                                        plane.normal(), solid));
    }
    return combine(BooleanOp::Intersection, limits);
}

Grid clip(const Grid& solid, const ClipOptions& options, const Context& context) {
    const FieldPtr region = clipRegion(options, solid.leafBounds());
    if (!holdsMaterial(solid))
        throw EmptyResult("there is nothing to clip, because no voxel of the grid is inside");
    const Lattice lattice = latticeFor(solid);
    const Grid whole = conform(solid, lattice, context);
    std::vector<Coord> cut = whole.leafOrigins();
    std::erase_if(cut, [&](const Coord& origin) {
        const Interval range =
            region->range({lattice.position(origin), lattice.position(cubeAt(origin, kLeafSize).max())});
        return range.low > 0 || range.high < 0;
    });
    const FieldPtr field =
        combine(options.invert ? BooleanOp::Difference : BooleanOp::Intersection, {gridField(whole), region});
    Grid grid = mendBand(rasteriseOn(*field, lattice, context), {cut}, context);
    if (holdsMaterial(grid)) return grid;
    throw EmptyResult("nothing is left, because all of the solid lies on the side that is cut away");
}

Grid morph(const Grid& from, const Grid& to, const MorphOptions& options, const Context& context) {
    const Lattice lattice = finestLattice({from, to});
    std::array meshes{surfaceOf(from, context), surfaceOf(to, context)};
    if (options.align) {
        const Vec3 apart = centreOfMass(meshes[1]) - centreOfMass(meshes[0]);
        for (Vec3& vertex : meshes[0].vertices) vertex += options.amount * apart;
        for (Vec3& vertex : meshes[1].vertices) vertex -= (1 - options.amount) * apart;
    }
    const FieldPtr field = mix(distanceField(meshes[0], lattice.voxelSize, 0, context),
                               distanceField(meshes[1], lattice.voxelSize, 0, context), options.amount);
    Grid grid = levelSetOf(*field, lattice, context);
    if (holdsMaterial(grid)) return grid;
    throw EmptyResult(std::string("nothing is left on the way, because the solids do not overlap") +
                      (options.align ? "" : "; --align may help"));
}

}  // namespace vdbtools
