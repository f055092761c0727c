#include "vdbtools/grid/advect.h"
#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/volume/volume_advect.h"

namespace vdbtools::ops {
namespace {

GridSet flowOf(const Call& call) {
    const Lazy<GridSet>& flow = call.inputs.back().grids;
    if (!flow) throw BadInput("the velocities must be a grid of vectors in a .vdb; name one after the solid");
    return *flow;
}

AdvectOptions advectOptionsOf(const Arguments& arguments) {
    return {arguments.text("velocity-grid"), arguments.number("time").value()};
}

Result advectSolid(Call& call) {
    const GridSet flow = flowOf(call);
    const Grid solid = call.solid(0).grid();
    const AdvectOptions options = advectOptionsOf(call.arguments);
    Result result = resultOf(advect(solid, flow, options, call.context), call);
    result.follow = [=, voxel = solid.voxelSize(),
                     context = call.context](const std::vector<AttributeFieldPtr>& fields) {
        return tracedBack(fields[0], [=](std::span<Vec3> places) {
            detail::traceBack(places, flow, options, voxel, context);
        });
    };
    return result;
}

Result runAdvect(Call& call) {
    const auto change = [&, flow = flowOf(call)](GridSet grids, const std::string& pattern) {
        return advectVolumes(std::move(grids), pattern, flow, advectOptionsOf(call.arguments), call.context);
    };
    return volumesOrSolid(call, change, advectSolid);
}

}  // namespace

Operator declareAdvect() {
    return {
        .name = "advect",
        .summary = "Carry a solid or volumes along a velocity grid.",
        .details =
            "The flow is steady, in world units for each unit of time. It may be staggered, and have any "
            "linear transform. Volumes are traced all the way back, and interpolated once, with no new "
            "extremes.",
        .example = "blob.vdb wind.vdb --time 2 -o moved.vdb",
        .inputs = {solidInput(),
                   {"VELOCITY", "A .vdb with a grid of vectors. By default the solid's own file.",
                    Takes::AsStored, Count::Optional, std::nullopt}},
        .parameters = {numberOption("time", "T", "Negative goes back.").byDefault("1"),
                       textOption("velocity-grid", "NAME", "Which grid of vectors, if there are several."),
                       gridsParameter()},
        .run = runAdvect,
        .family = Family::SolidsAndVolumes};
}

}  // namespace vdbtools::ops
