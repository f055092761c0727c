#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/plate/hollow_print.h"

namespace vdbtools::ops {
namespace {

Grid gridToHollow(const Solid& solid, const ShellOptions& options) {
    const double finest =
        options.drainRadius > 0 ? std::min(options.thickness, options.drainRadius) : options.thickness;
    return solid.grid(solid.lattice(finest));
}

Result hollow(const Solid& solid, const ShellOptions& options, const Call& call) {
    Hollowed made = shell(gridToHollow(solid, options), options, call.context);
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
    if (options.drainRadius == 0) return withPrintsOf(call, shellFormula, usual);
    const Solid& solid = call.solid(0);
    const auto outer = Lazy<Grid>::from([&solid, options] { return gridToHollow(solid, options); });
    std::optional<Printable> printable =
        call.needs.prints ? hollowPrint(solid.body(), solid.exactSurface(), outer, options, call.context)
                          : std::nullopt;
    if (!printable) {
        Result result = usual();
        result.bodyOnRequest = true;
        return result;
    }
    if (solid.isGrid() && !solid.isSized()) printable->voxelSize = solid.lattice().voxelSize;
    // All that is written with a print gets the print's drains.
    Result result{
        Report::object(),
        solidOnDemand([outer, options, &call] { return shell(*outer, options, call.context).grid; }, call)};
    result.model.drawing = [printable](const Context&) { return *printable; };
    return result;
}

}  // namespace

Operator declareShell() {
    return {
        .name = "shell",
        .summary = "Hollow a solid, with drain holes if you like.",
        .details =
            "The outer surface stays where it is. With a drain radius but no places, each cavity is "
            "drained at the lowest place along z where the drain fits, and those too small for a drain "
            "stay filled. In a print they are placed for the way up that it is printed, and each suction cup "
            "that is left gets a vent.",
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
