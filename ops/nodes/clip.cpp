#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/volume/volume_filter.h"

namespace vdbtools::ops {
namespace {

ClipOptions clipOptionsOf(const Call& call) {
    ClipOptions options{.box = call.arguments.box("box"), .invert = call.arguments.flag("invert")};
    if (const std::vector<Vec3> plane = call.arguments.vectors("plane"); !plane.empty())
        options.plane.emplace(plane[1], plane[0]);
    if (!options.box && !options.plane) throw InvalidArgument("clip needs --box or --plane");
    clipRegion(options, Bounds(Vec3::Zero(), Vec3::Ones()));  // For its checks.
    return options;
}

std::optional<Scene> clipFormula(const std::vector<Scene>& scenes, const Call& call) {
    const ClipOptions options = clipOptionsOf(call);
    Scene region(HalfSpace{});
    if (options.plane) {
        const double length = options.plane->normal().norm();
        region = Scene(HalfSpace{options.plane->normal() / length, -options.plane->offset() / length});
    }
    if (options.box) region = options.plane ? within(region, *options.box) : boxScene(*options.box);
    return Scene(
        Combination{options.invert ? BooleanOp::Difference : BooleanOp::Intersection, {scenes[0], region}});
}

Result clipSolid(Call& call) {
    return withPrintsOf(call, clipFormula, [&] {
        return resultOf(clip(call.solid(0).grid(), clipOptionsOf(call), call.context), call);
    });
}

Result runClip(Call& call) {
    const auto change = [&](GridSet grids, const std::string& pattern) {
        return clipVolumes(std::move(grids), pattern, clipOptionsOf(call), call.context);
    };
    return volumesOrSolid(call, change, clipSolid);
}

}  // namespace

Operator declareClip() {
    return {.name = "clip",
            .summary = "Cut a solid or volumes to a box or at a plane.",
            .details =
                "A solid's cut is closed; to cut it to another solid, use boolean. A volume keeps the voxels "
                "whose centres are within.",
            .example = "part.vdb --plane 0,0,10,0,0,1 -o lower.vdb",
            .inputs = {solidInput()},
            .parameters = {numbersOption("box", "X0,Y0,Z0,X1,Y1,Z1", "Keep what is between these corners."),
                           numbersOption("plane", "X,Y,Z,NX,NY,NZ",
                                         "A point and a normal. What the normal points to is cut away."),
                           flagOption("invert", "Keep what would be cut away instead."), gridsParameter()},
            .run = runClip,
            .check = [](const Call& call) { clipOptionsOf(call); },
            .formula = clipFormula,
            .family = Family::SolidsAndVolumes};
}

}  // namespace vdbtools::ops
