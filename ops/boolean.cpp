#include "vdbtools/solid/boolean.h"
#include "ops/inputs.h"
#include "ops/reports.h"

namespace vdbtools::ops {
namespace {

Result runBoolean(Call& call) {
    const BooleanOptions options{call.arguments.choice<BooleanOp>("op"),
                                 call.arguments.number("blend").value_or(0)};
    const std::vector<Grid> solids =
        gridsOnOneLattice(call, options.blend > 0 ? std::optional(options.blend) : std::nullopt);
    return resultOf(boolean(solids, options, call.context), call.context);
}

}  // namespace

Operator declareBoolean() {
    return {.name = "boolean",
            .summary = "Unite, subtract or intersect solids.",
            .details =
                "Grids of different voxel sizes or transforms are resampled to the finest, and meshes take "
                "that voxel size too.",
            .example = "body.stl tool.vdb --op difference --blend 1 -o cut.stl",
            .inputs = {solidInput("A"),
                       {"B", "More solids. A difference takes them all from A.", Count::OneOrMore}},
            .parameters = {{.name = "op",
                            .kind = Kind::Choice,
                            .help = "The operation.",
                            .fallback = "union",
                            .choices = {"union", "difference", "intersection"}},
                           {.name = "blend",
                            .kind = Kind::Number,
                            .valueName = "R",
                            .help = "Round the seams with about this radius.",
                            .above = kFromZero}},
            .run = runBoolean};
}

}  // namespace vdbtools::ops
