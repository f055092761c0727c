#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/sheet.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Result offsetAsSheet(Call& call, double distance) {
    const Lazy<Mesh>& sheet = call.inputs[0].mesh;
    if (!sheet) throw BadInput("--sheet takes a mesh, and this is none");
    const Bounds bounds = boundsOf(sheet->vertices);
    const double voxel = solidOptionsOf(call).sizeFor(
        bounds, [&] { return roundedDown((bounds.sizes().maxCoeff() + std::abs(distance)) / 256); });
    Mesh moved = offsetSheet(*sheet, {distance, voxel, call.arguments.number("max-gap")}, call.context);
    const Measures measures = measure(moved);
    const Report report{{"area", measures.area},
                        {"bounds", describe(measures.bounds)},
                        {"surfaces", measures.components + measures.voids}};
    return {joined({{{"voxel_size", voxel}}, describe(moved), report}),
            {.kind = ModelKind::Mesh, .mesh = std::move(moved)}};
}

void checkOffset(const Call& call) {
    const bool sheet = call.arguments.flag("sheet");
    if (sheet && asksForSharp(call.arguments))
        throw InvalidArgument("--style sharp is for solids, not sheets");
    if (!sheet && call.arguments.number("max-gap")) throw InvalidArgument("--max-gap is for --sheet");
}

std::optional<Scene> offsetFormula(const std::vector<Scene>& scenes, const Call& call) {
    if (call.arguments.flag("sheet")) return std::nullopt;
    const double distance = call.arguments.number("distance").value();
    return Scene(Offset{scenes[0], distance});
}

Result runOffset(Call& call) {
    return call.arguments.flag("sheet") ? offsetAsSheet(call, call.arguments.number("distance").value())
                                        : resultOfFormula(call, offsetFormula);
}

}  // namespace

Operator declareOffset() {
    return {.name = "offset",
            .summary = "Grow or shrink a solid, or move an open sheet to one side.",
            .details = "Time follows the area of the result, not the distance.",
            .example = "part.stl --distance 2 -o grown.stl",
            .inputs = {solidInput()},
            .parameters = {numberOption("distance", "D", "Negative shrinks.").needed(),
                           flagOption("sheet",
                                      "Take an open mesh, however badly connected, and make one open surface "
                                      "on the side that it faces, or on the other for a negative distance."),
                           numberOption("max-gap", "G",
                                        "The widest crack in a sheet to close. By default 2 % of its size.")
                               .positive(),
                           edgeStyleParameter()},
            .run = runOffset,
            .check = checkOffset,
            .formula = offsetFormula};
}

}  // namespace vdbtools::ops
