#include "ops/inputs.h"
#include "ops/prints.h"
#include "ops/reports.h"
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
    return options;
}

std::optional<Scene> clipField(const std::vector<Scene>& scenes, const Call& call) {
    const ClipOptions options = clipOptionsOf(call);
    Scene region(HalfSpace{});
    if (options.plane) {
        const double length = options.plane->normal().norm();
        if (!(length > 0)) return std::nullopt;
        region = Scene(HalfSpace{options.plane->normal() / length, -options.plane->offset() / length});
    }
    if (options.box) region = options.plane ? within(region, *options.box) : boxScene(*options.box);
    return Scene(
        Combination{options.invert ? BooleanOp::Difference : BooleanOp::Intersection, {scenes[0], region}});
}

Result runClip(Call& call) {
    const ClipOptions options = clipOptionsOf(call);
    const SolidSource solid(call.inputs[0], call);
    const auto body = [&] {
        const BodyPtr whole = solid.body();
        BodyPtr kept = combine(options.invert ? BooleanOp::Difference : BooleanOp::Intersection,
                               {whole, fieldBody(clipRegion(options, whole->limits()))});
        kept->findBounds(call.context);
        return kept;
    };
    return withBody(call, body, [&] { return resultOf(clip(solid.grid(), options, call.context), call); });
}

}  // namespace

Operator declareClip() {
    return {.name = "clip",
            .summary = "Cut a solid to a box or at a plane.",
            .details = "The cut is closed. To cut it to another solid, use boolean.",
            .example = "part.vdb --plane 0,0,10,0,0,1 -o lower.vdb",
            .inputs = {solidInput()},
            .parameters = {{.name = "box",
                            .kind = Kind::Numbers,
                            .valueName = "X0,Y0,Z0,X1,Y1,Z1",
                            .help = "Keep what is between these corners."},
                           {.name = "plane",
                            .kind = Kind::Numbers,
                            .valueName = "X,Y,Z,NX,NY,NZ",
                            .help = "A point and a normal. What the normal points to is cut away."},
                           {.name = "invert", .help = "Keep what would be cut away instead."}},
            .run = runClip,
            .check = [](const Call& call) { clipOptionsOf(call); },
            .field = clipField};
}

}  // namespace vdbtools::ops
