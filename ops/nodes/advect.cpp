#include "vdbtools/grid/advect.h"
#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"

namespace vdbtools::ops {
namespace {

Result runAdvect(Call& call) {
    const Lazy<GridSet> flow = call.inputs.back().grids;
    if (!flow) throw BadInput("the velocities must be a grid of vectors in a .vdb; name one after the solid");
    const Grid solid = call.solid(0).grid();
    const AdvectOptions options{call.arguments.text("velocity-grid"), call.arguments.number("time").value()};
    Result result = resultOf(advect(solid, *flow, options, call.context), call);
    result.follow = [=, voxel = solid.voxelSize(),
                     context = call.context](const std::vector<AttributeFieldPtr>& fields) {
        return tracedBack(fields[0], [=](std::span<Vec3> places) {
            detail::traceBack(places, *flow, options, voxel, context);
        });
    };
    return result;
}

}  // namespace

Operator declareAdvect() {
    return {
        .name = "advect",
        .summary = "Carry a solid along a velocity grid.",
        .details =
            "The flow is steady, in world units for each unit of time. It may be staggered, and have any "
            "linear transform.",
        .example = "blob.vdb wind.vdb --time 2 -o moved.vdb",
        .inputs = {solidInput(),
                   {"VELOCITY", "A .vdb with a grid of vectors. By default the solid's own file.",
                    Takes::AsStored, Count::Optional, std::nullopt}},
        .parameters = {numberOption("time", "T", "Negative goes back.").byDefault("1"),
                       textOption("velocity-grid", "NAME", "Which grid of vectors, if there are several.")},
        .run = runAdvect};
}

}  // namespace vdbtools::ops
