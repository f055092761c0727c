#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools::ops {
namespace {

Result hollow(const Solid& solid, const ShellOptions& options, const Call& call) {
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

std::optional<Scene> shellFormula(const std::vector<Scene>& scenes, const Call& call) {
    if (call.arguments.has("drain") || call.arguments.has("drain-radius")) return std::nullopt;
    return shellOf(scenes[0], call.arguments.number("thickness").value());
}

Result runShell(Call& call) {
    ShellOptions options{.thickness = call.arguments.number("thickness").value(),
                         .drains = call.arguments.vectors("drain")};
    options.drainRadius =
        call.arguments.number("drain-radius").value_or(options.drains.empty() ? 0 : options.thickness);
    const auto usual = [&] { return hollow(call.solid(0), options, call); };
    // Drains are placed on a grid of the whole.
    return options.drainRadius > 0 ? usual() : withPrintsOf(call, shellFormula, usual);
}

}  // namespace

Operator declareShell() {
    return {
        .name = "shell",
        .summary = "Hollow a solid, with drain holes if you like.",
        .details =
            "The outer surface stays where it is. With a drain radius but no places, each cavity is "
            "drained at the lowest place along z where the drain fits, and those too small for a drain "
            "stay filled.",
        .example = "part.stl --thickness 2 --drain-radius 1.5 -o hollow.stl",
        .inputs = {solidInput()},
        .parameters = {numberOption("thickness", "T", "Of the wall, inward.").positive().needed(),
                       numberOption("drain-radius", "R",
                                    "Of the drain holes. With --drain, by default the thickness.")
                           .positive(),
                       numbersOption("drain", "X,Y,Z",
                                     "Drill a drain where the surface is nearest to this. May be repeated.")
                           .repeated()},
        .run = runShell,
        .formula = shellFormula};
}

}  // namespace vdbtools::ops
