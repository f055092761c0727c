#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"

namespace vdbtools::ops {
namespace {

/// Points and meshes stay exactly as they are.
Result targetOf(Call& call) {
    const Model& target = call.inputs[0];
    if (target.points) return {{{"points", target.points->positions.size()}}, target};
    if (target.mesh && !asksForVoxelSize(call.arguments)) return {describe(*target.mesh), passedOn(call)};
    return target.grids ? resultOf(call.solid(0).gridAsGiven(), call) : resultOfInput(call);
}

Result runTransfer(Call& call) {
    Model& source = call.inputs[1];
    if (source.image) source = Model::of(gridSetOf(source, call));
    CarryOptions options = carryOptionsOf(call, 1, call.arguments.text("attributes"));
    options.volumes = true;
    const AttributeFieldPtr given = withNameInErrors(
        source.name, [&] { return inheritanceOf(source, options, call.context).attributesAndVolumes; });
    if (!given) call.context.warn(source.name + ": it has no attribute or grid to give");
    const auto stays = [&](const std::string& name) {
        return !given || findAttribute(given->layout(), name) == nullptr;
    };

    Result result = targetOf(call);
    Inheritance both = inheritanceOf(call.inputs[0], carryOptionsOf(call, 0, "*"), call.context);
    both.attributes = nearestOf({onlyWhere(both.attributes, stays), given}, /*fillGaps=*/true);
    both.attributesAndVolumes =
        nearestOf({onlyWhere(both.attributesAndVolumes, stays), given}, /*fillGaps=*/true);
    std::erase_if(both.derivedGrids, std::not_fn(stays));
    Model& model = result.model = inheriting(result.model, both, call.context);
    if (given && (model.kind == ModelKind::Points || model.kind == ModelKind::Mesh)) {
        Attributes all = model.ownAttributes();
        std::erase_if(all, [&](const Attribute& one) { return !stays(one.name); });
        const Stage stage(call.context, "attributes");
        std::ranges::move(
            given->at(model.points ? model.points->positions : model.mesh->vertices, call.context).values,
            std::back_inserter(all));
        model.attributes = all;
        if (model.points) {
            const Points& old = *model.points;
            const Model merged =
                Model::of(Points{old.positions, stays("N") ? old.normals : std::vector<Vec3f>(),
                                 stays("pscale") ? old.radii : std::vector<float>()},
                          all);
            std::tie(model.points, model.attributes) = std::tie(merged.points, merged.attributes);
        }
    }
    result.report["transferred"] = given ? namesOf(given->layout()) : std::vector<std::string>();
    return result;
}

}  // namespace

Operator declareTransfer() {
    return {.name = "transfer",
            .summary = "Give a mesh, points or a solid the attributes or grids of another shape.",
            .details =
                "Each place takes the values at the nearest place on the source, and a volume's at the place "
                "itself. "
                "--attributes picks among the source's. The target keeps its own, unless they have the same "
                "names.",
            .example = "part.stl scan.ply -o painted.ply",
            .inputs = {{"TARGET", "Points, a mesh or any solid.", Takes::Anything, Count::One, std::nullopt},
                       {"SOURCE", "Points, a mesh, a .vdb or an image volume, which gives density.",
                        Takes::Anything, Count::One, std::nullopt}},
            .parameters = {},
            .run = runTransfer,
            .makes = ResultKind::Anything,
            .family = Family::Files};
}

}  // namespace vdbtools::ops
