#include "vdbtools/solid/boolean.h"
#include "ops/inputs.h"
#include "ops/meshing.h"
#include "ops/prints.h"
#include "ops/reports.h"

namespace vdbtools::ops {
namespace {

/// The solid that the result lies within, if there is one. Only that much is needed of the others.
const SolidSource* leaderOf(const std::vector<SolidSource>& solids, BooleanOp op) {
    if (op == BooleanOp::Union) return nullptr;
    if (op == BooleanOp::Difference) return solids.data();
    return &*std::ranges::min_element(solids, {}, &SolidSource::size);
}

BodyPtr combinedBody(const std::vector<SolidSource>& solids, const BooleanOptions& options,
                     const Context& context) {
    std::vector<BodyPtr> bodies;
    std::vector<TreePtr> surfaces;
    for (const SolidSource& solid : solids)
        options.blend > 0 ? surfaces.push_back(solid.exactSurface()->triangles)
                          : bodies.push_back(solid.body());
    const auto blended = [surfaces, options](double voxel) {
        std::vector<FieldPtr> fields(surfaces.size());
        std::ranges::transform(surfaces, fields.begin(),
                               [&](const TreePtr& tree) { return meshField(tree, {voxel}); });
        return combine(options.op, std::move(fields), options.blend);
    };
    BodyPtr body = bodies.empty() ? rasterisedBody(blended, blended(options.blend)->bounds())
                                  : combine(options.op, std::move(bodies));
    if (options.op != BooleanOp::Union || options.blend > 0) body->findBounds(context);
    return body;
}

Result combineSolids(const std::vector<SolidSource>& solids, const BooleanOptions& options,
                     const Call& call) {
    const SolidSource* leader = leaderOf(solids, options.op);
    const Lattice lattice =
        commonLattice(solids, call, leader, options.blend > 0 ? std::optional(options.blend) : std::nullopt);
    if (asksForSharp(call.arguments)) {
        Combination all{options.op, {}, options.blend};
        for (const SolidSource& solid : solids) all.children.push_back(solid.asScene());
        return sharpResultOf(Scene(std::move(all)), lattice, call);
    }
    const std::optional<Grid> led = leader != nullptr ? std::optional(leader->grid(lattice)) : std::nullopt;
    std::vector<Grid> grids;
    for (const SolidSource& solid : solids) {
        const std::optional<Grid> grid =
            &solid == leader ? led
            : led            ? solid.gridWithin(lattice,
                                                grown(led->leafBounds(), 2 * options.blend + 8 * lattice.voxelSize))
                             : solid.grid(lattice);
        if (grid) {
            grids.push_back(*grid);
        } else if (options.op == BooleanOp::Intersection) {
            throw EmptyResult("nothing is left, because the solids have no voxel in common");
        }
    }
    return resultOf(boolean(grids, options, call.context), call);
}

BooleanOptions booleanOptionsOf(const Arguments& arguments) {
    return {arguments.choice<BooleanOp>("op"), arguments.number("blend").value_or(0)};
}

std::optional<Scene> booleanField(const std::vector<Scene>& scenes, const Call& call) {
    const BooleanOptions options = booleanOptionsOf(call.arguments);
    return Scene(Combination{options.op, scenes, options.blend});
}

Result runBoolean(Call& call) {
    const BooleanOptions options = booleanOptionsOf(call.arguments);
    const std::vector<SolidSource> solids = solidsOf(call);
    return withBody(
        call, [&] { return combinedBody(solids, options, call.context); },
        [&] { return combineSolids(solids, options, call); });
}

}  // namespace

Operator declareBoolean() {
    return {
        .name = "boolean",
        .summary = "Unite, subtract or intersect solids.",
        .details =
            "Grids of different voxel sizes or transforms are resampled to the finest, and meshes take "
            "that voxel size too. A resolution is of A in a difference, and of the smallest solid in an "
            "intersection.",
        .example = "body.stl tool.vdb --op difference --blend 1 -o cut.stl",
        .inputs = {solidInput("A"),
                   {"B", "More solids. A difference takes them all from A.", Count::OneOrMore}},
        .parameters =
            {{.name = "op",
              .kind = Kind::Choice,
              .help = "The operation.",
              .fallback = "union",
              .choices = {"union", "difference", "intersection"}},
             {.name = "blend",
              .kind = Kind::Number,
              .valueName = "R",
              .help =
                  "Round the seams with about this radius. Flush faces bulge, which they do not with fillet.",
              .above = kFromZero},
             edgeStyleParameter()},
        .run = runBoolean,
        .field = booleanField};
}

}  // namespace vdbtools::ops
