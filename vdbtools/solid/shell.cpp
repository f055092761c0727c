#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/offset.h"
#include "vdbtools/solid/segment.h"

namespace vdbtools {
namespace {

/// Of a flat floor, the vertex nearest to its middle.
Vec3 lowestPlace(const Mesh& cavity, double voxelSize) {
    const double floor = boundsOf(cavity.vertices).min().z() + voxelSize / 4;
    std::vector<Vec3> low;
    std::ranges::copy_if(cavity.vertices, std::back_inserter(low),
                         [&](const Vec3& v) { return v.z() <= floor; });
    const Vec3 middle = boundsOf(low).center();
    return *std::ranges::min_element(low, {}, [&](const Vec3& v) { return (v - middle).squaredNorm(); });
}

/// Where the drains start, in the cavity. Cavities too small to drain are taken out of `core`.
std::vector<Vec3> drainStarts(Grid& core, const TriangleTree& surface, const ShellOptions& options,
                              const Context& context) {
    std::vector<Vec3> starts;
    if (!options.drains.empty()) {
        for (const auto& near : surface.nearest(options.drains)) starts.push_back(near.point);
        const auto inner = TriangleTree(surfaceOf(core, context), context).nearest(starts);
        std::ranges::transform(inner, starts.begin(), &TriangleTree::Nearest::point);
        return starts;
    }
    const Segmentation cavities(core, context);
    std::vector<size_t> drained;
    for (size_t i = 0; i < cavities.parts().size(); ++i) {
        if (i > 0 && cavities.parts()[i].volume < std::pow(2 * options.drainRadius, 3)) break;
        drained.push_back(i);
        starts.push_back(lowestPlace(cavities.surface(std::array{i}, false), core.voxelSize()));
    }
    core = cavities.keep(drained, false, context);
    return starts;
}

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
    Grid core =
        levelSetOf(*meshField(surface, {.voxelSize = lattice.voxelSize, .offset = -options.thickness}),
                   lattice, context);
    if (!holdsMaterial(core)) {
        context.warn(fmt::format("the solid is nowhere thicker than twice {:.6g}, so it was not hollowed",
                                 options.thickness));
        return {outer, {}};
    }
    if (options.drainRadius == 0) return {wallsOf({outer, core}, options, context), {}};

    const std::vector<Vec3> starts = drainStarts(core, *surface, options, context);
    std::vector<Vec3> mouths;
    std::vector<FieldPtr> rods;
    for (const auto& near : surface->nearest(starts)) {
        rods.push_back(capsuleField(starts[mouths.size()], near.point, options.drainRadius));
        mouths.push_back(near.point);
    }
    const Grid holes = levelSetOf(*combine(BooleanOp::Union, rods), lattice, context);
    std::vector<Grid> all{outer, core};
    if (holdsMaterial(holes)) all.push_back(holes);
    return {wallsOf(all, options, context), mouths};
}

}  // namespace vdbtools
