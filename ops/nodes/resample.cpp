#include "vdbtools/volume/resample.h"
#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Result resampleSolid(Call& call) {
    const Solid& solid = call.solid(0);
    if (call.inputs.size() == 1) return resultOf(solid.grid(), call);
    return resultOf(solid.grid(call.solid(1).lattice()), call);
}

/// The grid that --grid names, or else the first volume.
GridSet gridToMatch(Call& call) {
    const GridSet grids = takeGrids(call, 1);
    if (call.arguments.has("grid")) return grids.only(call.arguments.text("grid"));
    for (const std::string& name : grids.names()) {
        if (detail::holdsVolume(grids.only(name))) return grids.only(name);
    }
    throw BadInput(call.inputs[1].name + ": it has no volume whose voxels could be matched");
}

Result runResample(Call& call) {
    const std::optional<double> factor = call.arguments.number("factor");
    const bool sized = asksForVoxelSize(call.arguments);
    if (call.inputs.size() > 1 && sized)
        throw InvalidArgument("give a voxel size or a grid to match, not both");
    if (factor && (sized || call.inputs.size() > 1))
        throw InvalidArgument("--factor goes with no voxel size, and no grid to match");
    const auto change = [&](GridSet grids, const std::string& pattern) {
        if (sized) return grids;
        const ResampleOptions options{
            .factor = factor,
            .like = call.inputs.size() > 1 ? std::optional(gridToMatch(call)) : std::nullopt};
        return resampleVolumes(std::move(grids), pattern, options, call.context);
    };
    if (factor && !asksForGrids(call.arguments))
        return resultOfVolumes(change(takeGrids(call, 0), "*"), call);
    return volumesOrSolid(call, change, resampleSolid);
}

}  // namespace

Operator declareResample() {
    return {.name = "resample",
            .summary = "Put a solid or volumes on other voxels.",
            .details =
                "Give a voxel size, a resolution, a grid to match, or a factor. A solid becomes a proper "
                "level set, upright "
                "and with cubic voxels. A volume's new voxel is the mean of what it covers, or for labels "
                "the commonest.",
            .example = "fine.vdb --voxel-size 0.5 -o coarse.vdb",
            .inputs = {solidInput(),
                       {"LIKE", "A grid whose voxels the result is to share.", Takes::Solid, Count::Optional,
                        std::nullopt}},
            .parameters = {numberOption("factor", "K",
                                        "Multiply each grid's voxel size by this. It implies --grids '*'.")
                               .positive(),
                           gridsParameter()},
            .run = runResample,
            .conserves = true,
            .family = Family::SolidsAndVolumes};
}

}  // namespace vdbtools::ops
