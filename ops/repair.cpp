#include "ops/inputs.h"
#include "ops/meshing.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Lattice latticeOfHealed(const MeshSolid& solid, const Call& call) {
    const Bounds bounds = solid.bounds();
    const double voxel = givenOrChosenVoxelSize(call, bounds, [&] { return chooseVoxelSize(solid); });
    return Lattice::around(bounds, voxel);
}

Result resultOfHealed(const MeshSolidPtr& solid, const Call& call) {
    const Lattice lattice = latticeOfHealed(*solid, call);
    if (asksForSharp(call.arguments)) return sharpResultOf(Scene(solid), lattice, call);
    return resultOf(voxelise(*solid, lattice, call.context), call);
}

MeshSolidPtr healedFor(Mesh mesh, const Call& call) {
    const double thickness = call.arguments.number("thickness").value_or(0);
    auto healed = std::make_shared<const MeshSolid>(heal(std::move(mesh), {thickness}, call.context));
    const MeshSolid& solid = *healed;
    solid.requireMaterial();
    // Closing small holes is what was asked for, and the report has it.
    MeshFaults surprises;
    if (solid.faults.filledShare > 0.25)
        surprises = {.holes = solid.faults.holes, .filledShare = solid.faults.filledShare};
    if (thickness == 0) surprises.sheets = solid.faults.sheets;
    surprises.sheetShare = solid.faults.sheetShare;
    surprises.invertedShare = solid.faults.invertedShare;
    warnOfFaults(surprises, call.context);
    if (thickness > 0 && !solid.sheets)
        call.context.warn("the mesh has no open surface, so --thickness changed nothing");
    return healed;
}

BrickedResult repairBricks(Call& call) {
    auto* mesh = std::get_if<Mesh>(&call.inputs[0].contents);
    if (asksForSharp(call.arguments)) throw InvalidArgument("--style sharp is for meshes, not tiles");
    if (mesh == nullptr) return bricksOfInput(call);
    const MeshSolidPtr healed = healedFor(std::move(*mesh), call);
    const Lattice lattice = latticeOfHealed(*healed, call);
    return {levelSetBricks(healed->field(lattice.voxelSize), lattice)};
}

Result runRepair(Call& call) {
    auto* mesh = std::get_if<Mesh>(&call.inputs[0].contents);
    if (mesh == nullptr) {
        const SolidSource whole(call.inputs[0], call);
        return asksForSharp(call.arguments) ? sharpResultOf(whole.asScene(), whole.lattice(), call)
                                            : resultOf(whole.grid(), call);
    }
    const MeshSolidPtr healed = healedFor(std::move(*mesh), call);
    Result result = withBody(
        call, [&] { return meshBody(healed); }, [&] { return resultOfHealed(healed, call); });
    result.report = joined({{{"faults", describe(healed->faults)}}, result.report});
    return result;
}

}  // namespace

Operator declareRepair() {
    return {
        .name = "repair",
        .summary = "Turn any soup of triangles into a printable solid.",
        .details =
            "Holes and cracks close, flipped faces and shells are turned, overlapping parts become one, and "
            "cavities stay. "
            "The report's faults say what was wrong.",
        .example = "broken.stl -o solid.stl --resolution 300",
        .inputs = {{"MESH", "PLY, STL, OBJ, OFF or 3MF."}},
        .parameters = {{.name = "thickness",
                        .kind = Kind::Number,
                        .valueName = "T",
                        .help =
                            "Do not close open surfaces, but give them this thickness, half to each side.",
                        .above = 0},
                       edgeStyleParameter()},
        .run = runRepair,
        .bricks = repairBricks};
}

}  // namespace vdbtools::ops
