#include "ops/framework/volumes.h"
#include "vdbtools/volume/volume_combine.h"

namespace vdbtools::ops {
namespace {

void checkCombine(const Call& call) {
    if (call.arguments.has("amount") && call.arguments.choice<CombineOp>("op") != CombineOp::Mix)
        throw InvalidArgument("--amount is for --op mix");
}

Result runCombine(Call& call) {
    const Arguments& arguments = call.arguments;
    GridSet grids = takeGrids(call, 0);
    for (size_t i = 1; i < call.inputs.size(); ++i) {
        const CombineOptions options{arguments.choice<CombineOp>("op"),
                                     arguments.number("amount").value_or(1 / static_cast<double>(i + 1)),
                                     arguments.has("grids") ? arguments.text("grids") : "*"};
        grids = combineVolumes(std::move(grids), takeGrids(call, i), options, call.context);
    }
    return resultOfVolumes(std::move(grids), call);
}

}  // namespace

Operator declareCombine() {
    return {
        .name = "combine",
        .summary = "Add, subtract, multiply or mix grids, or take the least or the greatest.",
        .details =
            "Grids are matched by name, and resampled to A's voxels if they have others. If no names match, "
            "a B "
            "of one grid applies to each of A's. Grids with no partner pass through.",
        .example = "blob.vdb tool.vdb --op min -o both.vdb",
        .inputs = {volumeInput("A", "The grids whose voxels, types and metadata the result has."),
                   volumeInput("B", "Those to combine with them, in turn.", Count::OneOrMore)},
        .parameters = {choiceOption("op", {"add", "subtract", "multiply", "min", "max", "mix"},
                                    "Vectors are taken component by component.")
                           .byDefault("add"),
                       numberOption("amount", "X", "B's share in a mix. By default all inputs count alike.")
                           .fromZero()
                           .upTo(1),
                       textOption("grids", "PATTERN", "Those of A's to work on. By default all.")},
        .run = runCombine,
        .check = checkCombine,
        .family = Family::Volumes};
}

}  // namespace vdbtools::ops
