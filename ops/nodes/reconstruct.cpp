#include "vdbtools/reconstruct/reconstruct.h"

#include <fmt/format.h>

#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"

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

ReconstructOptions reconstructOptionsOf(const Call& call) {
    const Arguments& arguments = call.arguments;
    return {.voxelSize = givenOrKeptVoxelSize(call),
            .resolution = arguments.integer("resolution"),
            .tolerance = arguments.number("tolerance"),
            .basis = arguments.choice<Basis>("basis"),
            .domedOpenings = arguments.flag("domed-openings")};
}

BrickedResult reconstructBricks(Call& call) {
    const Model& scan = call.inputs[0];
    const ReconstructOptions options = reconstructOptionsOf(call);
    return {scan.points ? reconstructInBricks(*scan.points, options, call.context)
                        : reconstructInBricks(*scan.mesh, options, call.context)};
}

Result runReconstruct(Call& call) {
    const Model& scan = call.inputs[0];
    const ReconstructOptions options = reconstructOptionsOf(call);
    Reconstruction made = scan.points ? reconstruct(*scan.points, options, call.context)
                                      : reconstruct(*scan.mesh, options, call.context);
    if (!options.voxelSize && !options.resolution) {
        call.context.note(
            fmt::format("chose voxel size {:.4g} (resolution {:.0f}) from the points' spacing and noise",
                        made.grid.voxelSize(), made.report.resolution));
    }
    keepVoxelSize(made.grid.voxelSize(), call);
    const Report count{{"points", scan.points ? scan.points->positions.size() : scan.mesh->vertices.size()}};
    return {joined({count, describeScan(made.report), describe(made.grid), describe(made.mesh),
                    describe(made.measures)}),
            {.mesh = std::move(made.mesh), .solid = std::move(made.grid)}};
}

}  // namespace

Operator declareReconstruct() {
    return {.name = "reconstruct",
            .summary = "Turn scanned points into a watertight solid.",
            .details =
                "Normals are estimated and oriented if there are none. Noise is smoothed, stray points are "
                "ignored, and holes are closed. Colours and other attributes are averaged over the nearest "
                "points.",
            .example = "scan.ply -o scan.vdb -o solid.stl -o scan.png",
            .inputs = {{"POINTS", "PLY, PCD, LAS, a table (XYZ, PTS, CSV, PWN), a .vdb of points, or a mesh.",
                        Takes::Points, Count::One, PointValues::Averaged}},
            .parameters = {numberOption(
                               "voxel-size", "S",
                               "In the input's units. By default it follows the points' spacing and noise.")
                               .positive()
                               .insteadOf("resolution"),
                           integerOption("resolution", 1, 1e9,
                                         "Voxels along the longest side, instead of a voxel size."),
                           choiceOption("basis", {"adaptive", "quadratic", "cubic", "rbf"},
                                        "The local functions. Adaptive takes the cheapest that is within the "
                                        "tolerance in each domain.")
                               .byDefault("adaptive"),
                           numberOption("tolerance", "T",
                                        "A local function's largest error beyond the noise, in the input's "
                                        "units. By default a small part of a voxel.")
                               .positive(),
                           flagOption("domed-openings",
                                      "Close a wide hole with a dome even if its rim is flat. By default "
                                      "that closes flat, as where an object stood.")},
            .run = runReconstruct,
            .bricks = reconstructBricks,
            .family = Family::Points};
}

}  // namespace vdbtools::ops
