#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"

namespace vdbtools::ops {
namespace {

std::optional<Scene> booleanFormula(const std::vector<Scene>& operands, const Call& call) {
    return Scene(Combination{call.arguments.choice<BooleanOp>("op"), operands,
                             call.arguments.number("blend").value_or(0)});
}

/// What a union gains from a solid with no attributes has none. A cut by one takes those of the solid that is
/// cut.
Result runBoolean(Call& call) {
    Result result = resultOfFormula(call, booleanFormula);
    if (call.arguments.choice<BooleanOp>("op") != BooleanOp::Union) return result;
    result.follow = [&call](std::vector<AttributeFieldPtr> fields) {
        for (size_t i = 0; i < fields.size(); ++i) {
            const auto surface = [solid = call.solid(i)] {
                return solid.mesh() ? solid.mesh()->mesh : solid.surface();
            };
            if (!fields[i] && !call.solid(i).isEmpty())
                fields[i] = meshAttributeField(Lazy<Mesh>::from(surface), {});
        }
        return nearestOf(fields, /*fillGaps=*/false);
    };
    return result;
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
                   {"B", "More solids. A difference takes them all from A.", Takes::Solid, Count::OneOrMore}},
        .parameters =
            {choiceOption("op", {"union", "difference", "intersection"}, "The operation.").byDefault("union"),
             numberOption(
                 "blend", "R",
                 "Round the seams with about this radius. Flush faces bulge, which they do not with fillet.")
                 .fromZero(),
             edgeStyleParameter()},
        .run = runBoolean,
        .formula = booleanFormula};
}

}  // namespace vdbtools::ops
