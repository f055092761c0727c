#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools::ops {
namespace {

ClipOptions clipOptionsOf(const Call& call) {
    ClipOptions options{.invert = call.arguments.flag("invert")};
    if (const std::vector<Vec3> box = call.arguments.vectors("box"); !box.empty())
        options.box = Bounds(box[0]).extend(box[1]);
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

Result runClip(Call& call) {
    return withPrintsOf(call, clipFormula, [&] {
        return resultOf(clip(call.solid(0).grid(), clipOptionsOf(call), call.context), call);
    });
}

}  // namespace

Operator declareClip() {
    return {.name = "clip",
            .summary = "Cut a solid to a box or at a plane.",
            .details = "The cut is closed. To cut it to another solid, use boolean.",
            .example = "part.vdb --plane 0,0,10,0,0,1 -o lower.vdb",
            .inputs = {solidInput()},
            .parameters = {numbersOption("box", "X0,Y0,Z0,X1,Y1,Z1", "Keep what is between these corners."),
                           numbersOption("plane", "X,Y,Z,NX,NY,NZ",
                                         "A point and a normal. What the normal points to is cut away."),
                           flagOption("invert", "Keep what would be cut away instead.")},
            .run = runClip,
            .check = [](const Call& call) { clipOptionsOf(call); },
            .formula = clipFormula};
}

}  // namespace vdbtools::ops
