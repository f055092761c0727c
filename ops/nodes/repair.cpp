#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Lattice latticeOfHealed(const MeshSolid& solid, const Call& call) {
    const Bounds bounds = solid.bounds();
    const double voxel = solidOptionsOf(call).sizeFor(bounds, [&] { return chooseVoxelSize(solid); });
    return Lattice::around(bounds, voxel);
}

Result resultOfHealed(const MeshSolidPtr& solid, const Call& call) {
    const Lattice lattice = latticeOfHealed(*solid, call);
    if (asksForSharp(call.arguments)) return sharpResultOf(Scene(solid), lattice, call);
    return resultOf(voxelise(*solid, lattice, call.context), call);
}

MeshSolidPtr healedFor(Call& call) {
    const double thickness = call.arguments.number("thickness").value_or(0);
    auto healed = std::make_shared<const MeshSolid>(heal(call.takeMesh(0).take(), {thickness}, call.context));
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
    if (asksForSharp(call.arguments)) throw InvalidArgument("--style sharp is for meshes, not tiles");
    if (!call.inputs[0].mesh) return bricksOfInput(call);
    const MeshSolidPtr healed = healedFor(call);
    const Lattice lattice = latticeOfHealed(*healed, call);
    return {levelSetBricks(healed->field(lattice.voxelSize), lattice)};
}

Result runRepair(Call& call) {
    if (!call.inputs[0].mesh) {
        const Solid& whole = call.solid(0);
        return asksForSharp(call.arguments) ? sharpResultOf(whole.asScene(), whole.lattice(), call)
                                            : resultOf(whole.grid(), call);
    }
    const MeshSolidPtr healed = healedFor(call);
    call.converted.try_emplace(0, healed);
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
        .parameters = {numberOption(
                           "thickness", "T",
                           "Do not close open surfaces, but give them this thickness, half to each side.")
                           .positive(),
                       edgeStyleParameter()},
        .run = runRepair,
        .bricks = repairBricks,
        .conserves = true};
}

}  // namespace vdbtools::ops
