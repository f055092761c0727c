#include "vdbtools/solid/offset.h"
#include "ops/inputs.h"
#include "ops/meshing.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/solid/sheet.h"

namespace vdbtools::ops {
namespace {

Result offsetAsSheet(Call& call, double distance) {
    auto* sheet = std::get_if<Mesh>(&call.inputs[0].contents);
    if (sheet == nullptr) throw BadInput("--sheet takes a mesh, and this is none");
    const Bounds bounds = boundsOf(sheet->vertices);
    const double voxel = givenOrChosenVoxelSize(
        call, bounds, [&] { return roundedDown((bounds.sizes().maxCoeff() + std::abs(distance)) / 256); });
    Mesh moved =
        offsetSheet(std::move(*sheet), {distance, voxel, call.arguments.number("max-gap")}, call.context);
    const Measures measures = measure(moved);
    const Report report{{"area", measures.area},
                        {"bounds", describe(measures.bounds)},
                        {"surfaces", measures.components + measures.voids}};
    return {joined({{{"voxel_size", voxel}}, describe(moved), report}), {.mesh = std::move(moved)}};
}

/// What grows far beyond the part needs no finer voxels than its own size calls for.
Lattice latticeOfOffset(const SolidSource& solid, double distance, const Context& context) {
    if (solid.isGrid() || solid.isSized() || distance < solid.size() / 2) return solid.lattice();
    const Bounds result = grown(solid.bounds(), distance);
    const double voxel = roundedDown(result.sizes().maxCoeff() / 256);
    noteVoxelSize(voxel, solid.bounds(), context);
    return Lattice::around(result, voxel);
}

Result offsetAsSolid(const SolidSource& solid, double distance, const Call& call) {
    const Lattice lattice = latticeOfOffset(solid, distance, call.context);
    if (asksForSharp(call.arguments))
        return sharpResultOf(Scene(Offset{solid.asScene(), distance}), lattice, call);
    return resultOf(solid.isScene()
                        ? voxelise(Scene(Offset{solid.asScene(), distance}), lattice, call.context)
                    : solid.isGrid() ? offset(solid.gridAsStored(), {distance, lattice}, call.context)
                                     : offset(*solid.mesh(), {distance, lattice}, call.context),
                    call);
}

void checkOffset(const Call& call) {
    const bool sheet = call.arguments.flag("sheet");
    if (sheet && asksForSharp(call.arguments))
        throw InvalidArgument("--style sharp is for solids, not sheets");
    if (!sheet && call.arguments.number("max-gap")) throw InvalidArgument("--max-gap is for --sheet");
}

std::optional<Scene> offsetField(const std::vector<Scene>& scenes, const Call& call) {
    if (call.arguments.flag("sheet")) return std::nullopt;
    const double distance = call.arguments.number("distance").value();
    return Scene(Offset{scenes[0], distance});
}

Result runOffset(Call& call) {
    const double distance = call.arguments.number("distance").value();
    if (call.arguments.flag("sheet")) return offsetAsSheet(call, distance);
    const SolidSource solid(call.inputs[0], call);
    const auto body = [&] {
        BodyPtr moved = offsetBody(solid.exactSurface(), distance);
        if (distance < 0) moved->findBounds(call.context);
        return moved;
    };
    return withBody(call, body, [&] { return offsetAsSolid(solid, distance, call); });
}

}  // namespace

Operator declareOffset() {
    return {.name = "offset",
            .summary = "Grow or shrink a solid, or move an open sheet to one side.",
            .details = "Time follows the area of the result, not the distance.",
            .example = "part.stl --distance 2 -o grown.stl",
            .inputs = {solidInput()},
            .parameters = {{.name = "distance",
                            .kind = Kind::Number,
                            .valueName = "D",
                            .help = "Negative shrinks.",
                            .required = true},
                           {.name = "sheet",
                            .help = "Take an open mesh, however badly connected, and make one open surface "
                                    "on the side that it faces, "
                                    "or on the other for a negative distance."},
                           {.name = "max-gap",
                            .kind = Kind::Number,
                            .valueName = "G",
                            .help = "The widest crack in a sheet to close. By default 2 % of its size.",
                            .above = 0},
                           edgeStyleParameter()},
            .run = runOffset,
            .check = checkOffset,
            .field = offsetField};
}

}  // namespace vdbtools::ops
