#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Result runResample(Call& call) {
    if (call.inputs.size() > 1 && asksForVoxelSize(call.arguments))
        throw InvalidArgument("give a voxel size or a grid to match, not both");
    const Solid& solid = call.solid(0);
    if (call.inputs.size() == 1) return resultOf(solid.grid(), call);
    return resultOf(solid.grid(call.solid(1).lattice()), call);
}

}  // namespace

Operator declareResample() {
    return {
        .name = "resample",
        .summary = "Put a solid on other voxels.",
        .details =
            "The result is a proper level set, upright and with cubic voxels, whatever the input was. Give a "
            "voxel size, a resolution, or a grid to match.",
        .example = "fine.vdb --voxel-size 0.5 -o coarse.vdb",
        .inputs = {solidInput(),
                   {"LIKE", "A grid whose voxels the result is to share.", Takes::Solid, Count::Optional,
                    std::nullopt}},
        .parameters = {},
        .run = runResample,
        .conserves = true};
}

}  // namespace vdbtools::ops
