#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/drains.h"
#include "vdbtools/solid/offset.h"
#include "vdbtools/solid/segment.h"

namespace vdbtools {
namespace {

/// The first solid less the others.
Grid wallsOf(const std::vector<Grid>& solids, const ShellOptions& options, const Context& context) {
    try {
        return boolean(solids, {.op = BooleanOp::Difference}, context);
    } catch (const EmptyResult&) {
        throw EmptyResult(
            fmt::format("nothing is left, because no voxel is inside the wall; try a voxel size of {:.4g}",
                        roundedDown(options.thickness / 3)));
    }
}

Hollowed drained(const Grid& solid, Grid cavities, const TriangleTree& skin, const ShellOptions& options,
                 const Context& context) {
    std::vector<Vec3> mouths;
    std::vector<FieldPtr> rods;
    for (const Drain& drain : placeDrains(cavities, skin, options, context)) {
        rods.push_back(capsuleField(drain.start, drain.mouth, options.drainRadius));
        mouths.push_back(drain.mouth);
    }
    const Grid holes = levelSetOf(*combine(BooleanOp::Union, rods), latticeFor(solid), context);
    std::vector<Grid> all{solid, cavities};
    if (holdsMaterial(holes)) all.push_back(holes);
    return {wallsOf(all, options, context), mouths};
}

/// For a solid that is hollow already.
Hollowed withVoidsDrained(const Grid& solid, const ShellOptions& options, const Context& context) {
    const Segmentation pieces(solid, context);
    if (std::ranges::none_of(pieces.parts(), [](const auto& part) { return part.shells.size() > 1; }))
        return {solid, {}};
    std::vector<size_t> all(pieces.parts().size());
    std::iota(all.begin(), all.end(), size_t{0});
    const Grid voids =
        boolean({pieces.keep(all, true, context), solid}, {.op = BooleanOp::Difference}, context);
    return drained(solid, voids, TriangleTree(pieces.surface(all, true), context), options, context);
}

}  // namespace

Hollowed shell(const Grid& solid, const ShellOptions& options, const Context& context) {
    if (!(options.thickness > 0) || !std::isfinite(options.thickness))
        throw InvalidArgument("a shell's thickness must be positive");
    if (!(options.drainRadius > 0) && (options.drainRadius != 0 || !options.drains.empty()))
        throw InvalidArgument("drain holes need a positive radius");
    const Lattice lattice = latticeFor(solid);
    const double finest =
        std::min(options.thickness, options.drainRadius > 0 ? options.drainRadius : options.thickness);
    if (finest < lattice.voxelSize) {
        context.warn(
            fmt::format("a wall or drain of {:.4g} is thinner than a voxel of {:.4g}, and will not come out "
                        "whole; try a voxel size of {:.4g}",
                        finest, lattice.voxelSize, roundedDown(finest / 3)));
    }
    const Grid outer = conform(solid, lattice, context);
    const auto surface = std::make_shared<TriangleTree>(surfaceOf(outer, context), context);
    const Grid core =
        levelSetOf(*meshField(surface, {.voxelSize = lattice.voxelSize, .offset = -options.thickness}),
                   lattice, context);
    if (!holdsMaterial(core)) {
        context.warn(fmt::format("the solid is nowhere thicker than twice {:.6g}, so it was not hollowed",
                                 options.thickness));
        return options.drainRadius > 0 ? withVoidsDrained(outer, options, context) : Hollowed{outer, {}};
    }
    if (options.drainRadius == 0) return {wallsOf({outer, core}, options, context), {}};
    return drained(outer, core, *surface, options, context);
}

}  // namespace vdbtools
