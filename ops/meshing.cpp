#include "ops/meshing.h"

#include "ops/inputs.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/mesh/decimate.h"
#include "vdbtools/mesh/quads.h"
#include "vdbtools/mesh/voxel_mesh.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

enum class MeshStyle { Smooth, Sharp, Quads, Voxels };

bool isBlocky(MeshStyle style) {
    return style == MeshStyle::Quads || style == MeshStyle::Voxels;
}

Report describeQuality(const QuadQuality& quality) {
    return {{"quality",
             {{"inverted", quality.inverted},
              {"angles_45_to_135", quality.goodAngles},
              {"least_angle", quality.leastAngle},
              {"greatest_angle", quality.greatestAngle},
              {"least_jacobian", quality.leastJacobian},
              {"mean_jacobian", quality.meanJacobian},
              {"worst_aspect_ratio", quality.worstAspectRatio},
              {"worst_warp", quality.worstWarp}}}};
}

Result meshAsQuads(const Grid& grid, MeshStyle style, const Call& call) {
    QuadMesh quads = style == MeshStyle::Voxels
                         ? meshVoxels(grid, call.context)
                         : meshQuads(grid, {call.arguments.number("element-size")}, call.context);
    if (quads.quads.empty()) throw EmptyResult("there is no surface, because no voxel of the grid is inside");
    Result result{
        joined({describe(grid), {{"vertices", quads.vertices.size()}, {"quads", quads.quads.size()}}}),
        {.grid = grid}};
    if (style == MeshStyle::Quads) result.report.update(describeQuality(measureQuality(quads)));
    result.product.mesh = triangulate(quads);
    result.report.update(describe(measure(*result.product.mesh)));
    if (style == MeshStyle::Quads || call.arguments.flag("keep-quads"))
        result.product.quads = std::move(quads);
    return result;
}

/// A mesh or a scene is sampled at the middles of blocks whose faces are at whole multiples of their size, so
/// that a box on those planes comes out exact.
Grid blocksOf(const SolidSource& solid) {
    if (solid.isGrid()) return solid.gridAsGiven();
    Lattice lattice = solid.lattice();
    lattice.origin.array() += lattice.voxelSize / 2;
    return solid.grid(lattice);
}

bool isFinishedMesh(const SolidSource& solid) {
    const MeshSolid* given = solid.mesh();
    return given != nullptr && !solid.isSized() && given->isExact() && given->faults.edges.closed() &&
           countFans(given->mesh) == given->mesh.vertices.size();
}

Result meshAsSharp(const std::shared_ptr<SceneModel>& model, const Lattice& lattice, const Context& context) {
    Result result{{{"voxel_size", lattice.voxelSize}}, {.mesh = model->mesh(context)}};
    result.product.gridOfMesh = [model, lattice, &context](const Mesh& mesh) {
        return model->grid(mesh, lattice, context);
    };
    return result;
}

void thinOutMesh(Result& result, const DecimateOptions& options, const Call& call) {
    Product& product = result.product;
    Mesh thinned = decimate(product.surface(call.context), options, call.context);
    Mesh full = std::exchange(product.mesh, thinned).value();
    result.report["triangles_before"] = full.triangles.size();
    if (product.gridOfMesh)
        product.makeGrid = [make = std::exchange(product.gridOfMesh, nullptr), full = std::move(full)] {
            return make(full);
        };
    if (heal(std::move(thinned), {}, call.context).faults.buriedShare > 0)
        call.context.warn(
            "the triangles now cross each other where a wall or a gap is thin; a smaller --max-error avoids "
            "that");
}

Result withMeasures(Result result, const Context& context) {
    const Mesh& mesh = result.product.surface(context);
    const Stage stage(context, "measure");
    result.report.update(joined({describe(mesh), describe(measure(mesh))}));
    return result;
}

/// A scene of metacubes alone needs a sharp mesh only if that is an output, and no grid for a picture.
Result resultOfScene(const SolidSource& solid, const Call& call) {
    const Scene scene = solid.asScene();
    const std::optional<PlacedMetacubes> metacubes = metacubesOf(scene);
    if (!metacubes) return sharpResultOf(scene, solid.lattice(), call);
    Result result = call.wants.meshes ? sharpResultOf(scene, solid.lattice(), call)
                    : call.wants.grids
                        ? resultOf(solid.grid(), call)
                        : Result{Report::object(), {.makeGrid = [solid] { return solid.grid(); }}};
    result.report["metacubes"] = metacubes->set->items().size();
    result.product.metacubes = metacubes;
    return result;
}

Result meshInStyle(const std::shared_ptr<SolidSource>& solid, MeshStyle style, const Call& call) {
    if (style == MeshStyle::Sharp && solid->isScene() && metacubesOf(solid->asScene()) &&
        !call.arguments.number("max-error"))
        return resultOfScene(*solid, call);
    Result result{Report::object(), {.makeGrid = [solid] { return solid->grid(); }}};
    if (isBlocky(style)) {
        result =
            meshAsQuads(style == MeshStyle::Voxels ? blocksOf(*solid) : solid->gridAsGiven(), style, call);
        if (result.product.quads) return result;
    } else if (isFinishedMesh(*solid)) {
        result.product.mesh = solid->mesh()->mesh;
    } else if (style == MeshStyle::Smooth || (solid->isGrid() && !solid->isSized())) {
        result.report = describe(result.product.grid.emplace(solid->gridAsGiven()));
        if (style == MeshStyle::Sharp) result.product.mesh = meshSharp(result.product.solid(), call.context);
    } else if (call.arguments.has("max-error")) {
        const Lattice lattice = solid->lattice();
        result = meshAsSharp(std::make_shared<SceneModel>(solid->asScene(), lattice.voxelSize, call.context),
                             lattice, call.context);
    } else {
        return sharpResultOf(solid->asScene(), solid->lattice(), call);
    }
    if (const std::optional<double> maxError = call.arguments.number("max-error"))
        thinOutMesh(result, {*maxError, style == MeshStyle::Sharp}, call);
    return withMeasures(std::move(result), call.context);
}

}  // namespace

void checkMesh(const Call& call) {
    const auto style = call.arguments.choice<MeshStyle>("style");
    const std::optional<double> maxError = call.arguments.number("max-error");
    if (maxError && (style == MeshStyle::Quads || call.arguments.flag("keep-quads")))
        throw InvalidArgument("--max-error is for triangles, not quads");
    if (call.arguments.number("element-size") && style != MeshStyle::Quads)
        throw InvalidArgument("--element-size is for --style quads");

    if (call.arguments.flag("keep-quads") && !isBlocky(style))
        throw InvalidArgument("--keep-quads is for --style voxels");
}

Result runMesh(Call& call) {
    const auto style = call.arguments.choice<MeshStyle>("style");
    const auto solid = std::make_shared<SolidSource>(call.inputs[0], call);
    const auto usual = [&] { return meshInStyle(solid, style, call); };
    if (isBlocky(style) || (solid->isGrid() && !solid->isSized())) return usual();
    return withBody(
        call, [&] { return solid->body(); }, usual);
}

Result sharpResultOf(const Scene& scene, const Lattice& lattice, const Call& call) {
    const auto model = std::make_shared<SceneModel>(scene, lattice.voxelSize, call.context);
    if (call.wants.gridsAlone && !model->needsMesh())
        return resultOf(model->grid({}, lattice, call.context), call);
    return withMeasures(meshAsSharp(model, lattice, call.context), call.context);
}

Result resultOfInput(Call& call) {
    const SolidSource solid(call.inputs[0], call);
    return withBody(
        call, [&] { return solid.body(); },
        [&] { return solid.isScene() ? resultOfScene(solid, call) : resultOf(solid.grid(), call); });
}

Parameter edgeStyleParameter() {
    return {.name = "style",
            .kind = Kind::Choice,
            .help = "Of the mesh: the grid's, or one that keeps edges and corners.",
            .fallback = "smooth",
            .choices = {"smooth", "sharp"}};
}

bool asksForSharp(const Arguments& arguments) {
    return arguments.choice<MeshStyle>("style") == MeshStyle::Sharp;
}

std::vector<Parameter> meshParameters(const std::string& style) {
    return {
        {.name = "style",
         .kind = Kind::Choice,
         .help = "Triangles on the grid's zero set, triangles that keep edges and corners, quads for finite "
                 "elements, or the block model.",
         .fallback = style,
         .choices = {"smooth", "sharp", "quads", "voxels"}},
        {.name = "max-error",
         .kind = Kind::Number,
         .valueName = "E",
         .help = "Use far fewer triangles, all within this distance of the full mesh.",
         .above = 0},
        {.name = "element-size",
         .kind = Kind::Number,
         .valueName = "S",
         .help = "The side of a typical quad. By default about a voxel.",
         .above = 0},
        {.name = "keep-quads", .help = "Write the block model's faces as quads, where the format has them."}};
}

}  // namespace vdbtools::ops
