#include <fmt/format.h>

#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/io/scene/metacube_file.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/metacube/fit.h"
#include "vdbtools/solid/gauge.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

/// Both ways: from the solid to the model, and back.
Report describeSurfaceError(const MeshSolid& solid, const Mesh& model, const Context& context) {
    constexpr size_t kPoints = 20000;
    const Stage stage(context, "measure");
    const Deviation there =
        deviation(sampleSurface(solid.mesh, kPoints).positions, TriangleTree(model, context));
    const Deviation back = deviation(sampleSurface(model, kPoints).positions, *solid.triangles);
    return {{"mean", (there.mean + back.mean) / 2}, {"max", std::max(there.largest, back.largest)}};
}

/// As binary floats and indices.
Report describeSizes(const MetacubeSet& metacubes, const Mesh& mesh) {
    const size_t own = 24 * metacubes.items().size();
    const size_t meshes = 12 * (mesh.vertices.size() + mesh.triangles.size());
    return {{"bytes", own},
            {"json_bytes", sceneTextOf(metacubes).size()},
            {"mesh_bytes", meshes},
            {"share_of_mesh", static_cast<double>(own) / static_cast<double>(meshes)}};
}

Result runMetacubes(Call& call) {
    constexpr double kUsualResolution = 128;
    constexpr double kUsualIou = 0.97;
    const Arguments& arguments = call.arguments;
    const Solid& source = call.solid(0);
    const MeshSolidPtr solid = source.exactSurface();
    const Bounds bounds = solid->bounds();
    const double voxel =
        solidOptionsOf(call).sizeFor(bounds, [&] { return bounds.sizes().maxCoeff() / kUsualResolution; });
    MetacubeFitOptions options{.voxelSize = voxel,
                               .count = arguments.integer("count"),
                               .iou = arguments.number("iou"),
                               .balls = arguments.flag("balls"),
                               .refine = !arguments.flag("greedy")};
    if (!options.count && !options.iou) {
        options.iou = kUsualIou;
        call.context.note(fmt::format(
            "aiming at an intersection over union of {}; --count or --iou sets another goal", kUsualIou));
    }
    const MetacubeFit fit = fitMetacubes(*solid, options, call.context);

    const Grid grid =
        voxelise(Scene(fit.metacubes), Lattice::around(bounds, options.voxelSize), call.context.silenced());
    Result result =
        resultOf(grid, call,
                 {{"count", fit.metacubes->items().size()}, {"iou_before", fit.greedyIou}, {"iou", fit.iou}});
    result.report["surface_error"] = describeSurfaceError(*solid, *result.model.mesh, call.context);
    if (const size_t pieces = result.report.value("components", 0), own = measure(solid->mesh).components;
        pieces > own)
        call.context.warn(fmt::format(
            "the metacubes make {} pieces, but the solid is in {}; more of them may join up", pieces, own));
    result.report["size"] = describeSizes(*fit.metacubes, solid->mesh);
    result.model.metacubes = PlacedMetacubes{fit.metacubes};
    return result;
}

}  // namespace

Operator declareMetacubes() {
    return {.name = "metacubes",
            .summary = "Model a solid with a few dozen metacubes, as an editable scene.",
            .details =
                "A metacube is a metaball grown round a cube. Write a .json for the scene; a picture is ray "
                "traced, "
                "and --fog adds the raw density to a .vdb. The resolution is 128 by default.",
            .example = "cow.obj --count 68 -o cow.json -o cow.vdb -o cow.png",
            .inputs = {solidInput()},
            .parameters =
                {integerOption("count", 1, kMostFittedMetacubes, "Use at most this many."),
                 numberOption(
                     "iou", "X",
                     "Stop at this intersection over union with the solid. It is 0.97 if there is no count.")
                     .positive()
                     .upTo(1),
                 flagOption("balls", "Use plain metaballs only."),
                 flagOption("greedy", "Stop after the paper's greedy pass, with no refinement.")},
            .run = runMetacubes,
            .family = Family::Structures};
}

}  // namespace vdbtools::ops
