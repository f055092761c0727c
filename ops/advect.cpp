#include "vdbtools/grid/advect.h"
#include "ops/inputs.h"
#include "ops/reports.h"

namespace vdbtools::ops {
namespace {

Result runAdvect(Call& call) {
    const auto* velocities = std::get_if<GridSet>(&call.inputs.back().contents);
    if (velocities == nullptr)
        throw BadInput("the velocities must be a grid of vectors in a .vdb; name one after the solid");
    const GridSet flow = *velocities;
    const Grid solid = SolidSource(call.inputs[0], call).grid();
    const AdvectOptions options{call.arguments.text("velocity-grid"), call.arguments.number("time").value()};
    return resultOf(advect(solid, flow, options, call.context), call);
}

}  // namespace

Operator declareAdvect() {
    return {.name = "advect",
            .summary = "Carry a solid along a velocity grid.",
            .details =
                "The flow is steady, in world units for each unit of time. It may be staggered, and have any "
                "linear transform.",
            .example = "blob.vdb wind.vdb --time 2 -o moved.vdb",
            .inputs = {solidInput(),
                       {"VELOCITY", "A .vdb with a grid of vectors. By default the solid's own file.",
                        Count::Optional}},
            .parameters = {{.name = "time",
                            .kind = Kind::Number,
                            .valueName = "T",
                            .help = "Negative goes back.",
                            .fallback = "1"},
                           {.name = "velocity-grid",
                            .kind = Kind::Text,
                            .valueName = "NAME",
                            .help = "Which grid of vectors, if there are several."}},
            .run = runAdvect};
}

}  // namespace vdbtools::ops
