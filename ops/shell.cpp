#include "ops/inputs.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools::ops {
namespace {

Result hollow(const SolidSource& solid, const ShellOptions& options, const Call& call) {
    const double finest =
        options.drainRadius > 0 ? std::min(options.thickness, options.drainRadius) : options.thickness;
    Hollowed made = shell(solid.grid(solid.lattice(finest)), options, call.context);
    Report drains = Report::array();
    for (const Vec3& drain : made.drains) drains.push_back(describe(drain));
    Result result = resultOf(std::move(made.grid), call, {{"drains", drains}});
    if (const size_t sealed = result.report.value("voids", 0); sealed > 0 && options.drainRadius > 0) {
        call.context.warn("left " + counted(sealed, "void") +
                          " sealed; add a --drain, or fill the solid's own voids first with 'vdbtools "
                          "segment --fill-voids'");
    }
    return result;
}

Result runShell(Call& call) {
    ShellOptions options{.thickness = call.arguments.number("thickness").value(),
                         .drains = call.arguments.vectors("drain")};
    options.drainRadius =
        call.arguments.number("drain-radius").value_or(options.drains.empty() ? 0 : options.thickness);
    const SolidSource solid(call.inputs[0], call);
    const auto walls = [&] {
        std::vector<BodyPtr> bodies{solid.body()};
        const MeshSolidPtr surface = solid.exactSurface();
        if (2 * options.thickness < surface->bounds().sizes().minCoeff())
            bodies.push_back(coreBody(surface, options.thickness));
        return combine(BooleanOp::Difference, bodies);
    };
    // Drains are placed on a grid of the whole.
    if (options.drainRadius > 0) return hollow(solid, options, call);
    return withBody(call, walls, [&] { return hollow(solid, options, call); });
}

std::optional<Scene> shellField(const std::vector<Scene>& scenes, const Call& call) {
    if (call.arguments.has("drain") || call.arguments.has("drain-radius")) return std::nullopt;
    return shellOf(scenes[0], call.arguments.number("thickness").value());
}

}  // namespace

Operator declareShell() {
    return {.name = "shell",
            .summary = "Hollow a solid, with drain holes if you like.",
            .details =
                "The outer surface stays where it is. With a drain radius but no places, each cavity is "
                "drained at the lowest place along z where the drain fits, and those too small for a drain "
                "stay filled.",
            .example = "part.stl --thickness 2 --drain-radius 1.5 -o hollow.stl",
            .inputs = {solidInput()},
            .parameters = {{.name = "thickness",
                            .kind = Kind::Number,
                            .valueName = "T",
                            .help = "Of the wall, inward.",
                            .above = 0,
                            .required = true},
                           {.name = "drain-radius",
                            .kind = Kind::Number,
                            .valueName = "R",
                            .help = "Of the drain holes. With --drain, by default the thickness.",
                            .above = 0},
                           {.name = "drain",
                            .kind = Kind::Numbers,
                            .valueName = "X,Y,Z",
                            .help = "Drill a drain where the surface is nearest to this. May be repeated.",
                            .repeats = true}},
            .run = runShell,
            .field = shellField};
}

}  // namespace vdbtools::ops
