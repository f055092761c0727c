#include "vdbtools/reconstruct/reconstruct.h"

#include <fmt/format.h>

#include "ops/inputs.h"
#include "ops/reports.h"

namespace vdbtools::ops {
namespace {

Report describeScan(const ReconstructReport& report) {
    return {{"dropped",
             {{"invalid", report.invalidPoints},
              {"duplicates", report.duplicates},
              {"outliers", report.outliers},
              {"buried", report.buriedPoints}}},
            {"normals", report.normalsEstimated ? "estimated" : "given"},
            {"spacing", report.spacing},
            {"noise", report.noise},
            {"filled_share", report.filledShare},
            {"tolerance", report.tolerance},
            {"domains",
             {{"quadratic", report.quadraticDomains},
              {"cubic", report.cubicDomains},
              {"rbf", report.rbfDomains}}},
            {"handles_removed", report.handlesRemoved},
            {"strays_removed", report.straysRemoved},
            {"resolution", std::lround(report.resolution)}};
}

/// Null if it is a mesh.
const Points* scanOf(Call& call) {
    const Points* points = pointsOf(call.inputs[0], call);
    if (points == nullptr && !std::holds_alternative<Mesh>(call.inputs[0].contents))
        throw BadInput("it is a solid already, not points; 'vdbtools mesh' takes those");
    return points;
}

ReconstructOptions reconstructOptionsOf(const Arguments& arguments) {
    return {.voxelSize = arguments.number("voxel-size"),
            .resolution = arguments.integer("resolution"),
            .tolerance = arguments.number("tolerance"),
            .basis = arguments.choice<Basis>("basis")};
}

BrickedResult reconstructBricks(Call& call) {
    const Points* points = scanOf(call);
    const ReconstructOptions options = reconstructOptionsOf(call.arguments);
    return {points != nullptr
                ? reconstructInBricks(*points, options, call.context)
                : reconstructInBricks(std::get<Mesh>(call.inputs[0].contents), options, call.context)};
}

Result runReconstruct(Call& call) {
    const Points* points = scanOf(call);
    const Mesh* mesh = std::get_if<Mesh>(&call.inputs[0].contents);
    const ReconstructOptions options = reconstructOptionsOf(call.arguments);
    Reconstruction made = points != nullptr ? reconstruct(*points, options, call.context)
                                            : reconstruct(*mesh, options, call.context);
    if (!options.voxelSize && !options.resolution) {
        call.context.note(
            fmt::format("chose voxel size {:.4g} (resolution {:.0f}) from the points' spacing and noise",
                        made.grid.voxelSize(), made.report.resolution));
    }
    const Report count{{"points", points != nullptr ? points->positions.size() : mesh->vertices.size()}};
    return {joined({count, describeScan(made.report), describe(made.grid), describe(made.mesh),
                    describe(made.measures)}),
            {.grid = std::move(made.grid), .mesh = std::move(made.mesh)}};
}

}  // namespace

Operator declareReconstruct() {
    return {
        .name = "reconstruct",
        .summary = "Turn scanned points into a watertight solid.",
        .details =
            "Normals are estimated and oriented if there are none. Noise is smoothed, stray points are "
            "ignored, and holes are closed.",
        .example = "scan.ply -o scan.vdb -o solid.stl -o scan.png",
        .inputs = {{"POINTS", "PLY, PCD, LAS, a table (XYZ, PTS, CSV, PWN), a .vdb of points, or a mesh."}},
        .parameters = {{.name = "voxel-size",
                        .kind = Kind::Number,
                        .valueName = "S",
                        .help = "In the input's units. By default it follows the points' spacing and noise.",
                        .above = 0,
                        .excludes = "resolution"},
                       {.name = "resolution",
                        .kind = Kind::Integer,
                        .valueName = "N",
                        .help = "Voxels along the longest side, instead of a voxel size.",
                        .above = 0,
                        .atMost = 1e9},
                       {.name = "basis",
                        .kind = Kind::Choice,
                        .help = "The local functions. Adaptive takes the cheapest that is within the "
                                "tolerance in each domain.",
                        .fallback = "adaptive",
                        .choices = {"adaptive", "quadratic", "cubic", "rbf"}},
                       {.name = "tolerance",
                        .kind = Kind::Number,
                        .valueName = "T",
                        .help = "A local function's largest error beyond the noise, in the input's units. By "
                                "default a small part of a voxel.",
                        .above = 0}},
        .run = runReconstruct,
        .bricks = reconstructBricks};
}

}  // namespace vdbtools::ops
