#include "ops/framework/meshing.h"

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "vdbtools/csg/assembly.h"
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
        Model::of(grid, call.context)};
    if (style == MeshStyle::Quads) result.report.update(describeQuality(measureQuality(quads)));
    result.model.mesh = triangulate(quads);
    result.model.smooth = false;
    result.report.update(describe(measure(*result.model.mesh)));
    if (style == MeshStyle::Quads || call.arguments.flag("keep-quads")) result.model.quads = std::move(quads);
    return result;
}

/// A mesh or a scene is sampled at the middles of blocks whose faces are at whole multiples of their size, so
/// that a box on those planes comes out exact.
Grid blocksOf(const Solid& solid) {
    if (solid.isGrid()) return solid.gridAsGiven();
    Lattice lattice = solid.lattice();
    lattice.origin.array() += lattice.voxelSize / 2;
    return solid.grid(lattice);
}

bool isFinishedMesh(const Solid& solid) {
    const MeshSolidPtr& given = solid.mesh();
    return given != nullptr && !solid.isSized() && given->isExact() && given->faults.edges.closed() &&
           countFans(given->mesh) == given->mesh.vertices.size();
}

Result meshAsSharp(const std::shared_ptr<SceneModel>& model, const Lattice& lattice, const Context& context) {
    const Lazy<Mesh> mesh = model->mesh(context);
    const auto grid = [model, mesh, lattice, &context] { return model->grid(*mesh, lattice, context); };
    return {{{"voxel_size", lattice.voxelSize}}, {.mesh = mesh, .solid = Lazy<Grid>::from(grid)}};
}

void thinOutMesh(Model& model, const DecimateOptions& options, const Call& call) {
    Mesh thinned = decimate(*model.mesh, options, call.context);
    model.mesh = thinned;
    model.attributes = {};
    if (heal(std::move(thinned), {}, call.context).faults.buriedShare > 0)
        call.context.warn(
            "the triangles now cross each other where a wall or a gap is thin; a smaller --max-error avoids "
            "that");
}

Result withMeasures(Result result, const Call& call) {
    const Mesh& mesh = *result.model.mesh;
    if (!call.needs.report) return result;
    const Stage stage(call.context, "measure");
    result.report.update(joined({describe(mesh), describe(measure(mesh))}));
    return result;
}

/// None unless the scene is an assembly that can do without the sharp mesher.
std::optional<Result> resultOfAssembly(const Scene& scene, const Lattice& lattice, const Call& call) {
    if (!detail::isAssembly(scene)) return std::nullopt;
    const auto grid = [scene, lattice, &context = call.context] { return voxelise(scene, lattice, context); };
    if (call.needs.gridsAlone) {
        if (!call.needs.report) return resultOf(grid(), call);
        const Model model = Model::of(grid(), call.context);
        const GridMeasures measures = measuresOf(*model.solid, call.context);
        return Result{joined({describe(*model.solid),
                              {{"vertices", measures.vertices}, {"triangles", measures.triangles}},
                              describe(measures)}),
                      model};
    }
    std::optional<Mesh> mesh = detail::meshOfAssembly(scene, call.context);
    if (!mesh) return std::nullopt;
    return withMeasures(
        {{{"voxel_size", lattice.voxelSize}}, {.mesh = std::move(*mesh), .solid = Lazy<Grid>::from(grid)}},
        call);
}

/// A scene of metacubes alone needs a sharp mesh only if that is an output, and no grid for a picture.
Result resultOfScene(const Solid& solid, const Call& call) {
    const Scene scene = solid.asScene();
    const std::optional<PlacedMetacubes> metacubes = metacubesOf(scene);
    if (!metacubes) return sharpResultOf(scene, solid.lattice(), call);
    Result result = call.needs.meshes ? sharpResultOf(scene, solid.lattice(), call)
                    : call.needs.grids
                        ? resultOf(solid.grid(), call)
                        : Result{Report::object(), solidOnDemand([&solid] { return solid.grid(); }, call)};
    result.report["metacubes"] = metacubes->set->items().size();
    result.model.metacubes = metacubes;
    return result;
}

Result meshInStyle(const Solid& solid, MeshStyle style, const Call& call) {
    Result result{Report::object(), solidOnDemand([&solid] { return solid.grid(); }, call)};
    if (isBlocky(style)) {
        result = meshAsQuads(style == MeshStyle::Voxels ? blocksOf(solid) : solid.gridAsGiven(), style, call);
        if (result.model.quads) return result;
    } else if (isFinishedMesh(solid)) {
        const Mesh& mesh = *(result.model.mesh = solid.mesh()->mesh);
        const Model& given = call.inputs[0];
        result.model.smooth = false;
        if (given.mesh && given.mesh->triangles == mesh.triangles && given.mesh->vertices == mesh.vertices)
            result.model.attributes = given.attributes;
    } else if (style == MeshStyle::Smooth || (solid.isGrid() && !solid.isSized())) {
        const Grid grid = solid.gridAsGiven();
        result = {describe(grid), Model::of(grid, call.context)};
        result.model.smooth = style != MeshStyle::Sharp;
        if (style == MeshStyle::Sharp) result.model.mesh = meshSharp(grid, call.context);
    } else if (call.arguments.has("max-error")) {
        const Lattice lattice = solid.lattice();
        result = meshAsSharp(std::make_shared<SceneModel>(solid.asScene(), lattice.voxelSize, call.context),
                             lattice, call.context);
    } else {
        return resultOfScene(solid, call);
    }
    if (const std::optional<double> maxError = call.arguments.number("max-error")) {
        result.report["triangles_before"] = result.model.mesh->triangles.size();
        thinOutMesh(result.model, {*maxError, style == MeshStyle::Sharp}, call);
    }
    return withMeasures(std::move(result), call);
}

/// An empty solid changes nothing in a union, nor as a cutter.
std::vector<Solid> solidsThatMatter(Call& call, Formula formula) {
    std::vector<Solid> solids = call.solids();
    if (solids.size() == 1 || std::ranges::none_of(solids, &Solid::isEmpty)) return solids;
    const Scene outline = formula({Scene(Torus{2, 1})}, call).value();
    const auto* all = std::get_if<Combination>(&outline.node());
    if (all == nullptr || all->op == BooleanOp::Intersection) return solids;
    for (size_t i = solids.size(); i-- > (all->op == BooleanOp::Union ? 0 : 1) && solids.size() > 1;) {
        if (!solids[i].isEmpty()) continue;
        call.context.warn(call.inputs[i].name + ": it is empty, and so changes nothing");
        solids.erase(solids.begin() + static_cast<std::ptrdiff_t>(i));
    }
    return solids;
}

SolidExpression expressionOf(Call& call, Formula formula) {
    return {[&call, formula](const std::vector<Scene>& operands) { return formula(operands, call).value(); },
            solidsThatMatter(call, formula)};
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
    const Solid& solid = call.solid(0);
    const auto usual = [&] { return meshInStyle(solid, style, call); };
    if (isBlocky(style) || (solid.isGrid() && !solid.isSized())) return usual();
    return withBody(
        call, [&] { return solid.body(); }, usual);
}

Result sharpResultOf(const Scene& scene, const Lattice& lattice, const Call& call) {
    if (std::optional<Result> quick = resultOfAssembly(scene, lattice, call)) return std::move(*quick);
    const auto model = std::make_shared<SceneModel>(scene, lattice.voxelSize, call.context);
    if (call.needs.gridsAlone && !model->needsMesh())
        return resultOf(model->grid({}, lattice, call.context), call);
    return withMeasures(meshAsSharp(model, lattice, call.context), call);
}

Model withFewerTriangles(Model model, double maxError, const Call& call) {
    if (model.shell)
        throw InvalidArgument("--max-error is not for a shell model, whose elements --element-size sets");
    if (model.quads) throw InvalidArgument("--max-error is for triangles, not quads");
    if (!model.mesh) {
        call.context.warn("the result has no mesh, so --max-error changed nothing");
        return model;
    }
    // Only a grid's mesh has no edges to keep.
    const bool sharp = !model.solid || (model.mesh.isMade() && !model.solid.isMade());
    thinOutMesh(model, {maxError, sharp}, call);
    for (Model& part : model.parts) {
        part.mesh = Lazy<Mesh>::from([full = part.mesh, options = DecimateOptions{maxError, !part.smooth},
                                      &call] { return decimate(*full, options, call.context); });
    }
    return model;
}

Result withPrintsOf(Call& call, Formula formula, const std::function<Result()>& usual) {
    return withBody(
        call, [&] { return expressionOf(call, formula).body(call.context); }, usual);
}

Result resultOfFormula(Call& call, Formula formula) {
    return withPrintsOf(call, formula, [&] {
        const SolidExpression expression = expressionOf(call, formula);
        const Lattice lattice = expression.lattice();
        return asksForSharp(call.arguments) ? sharpResultOf(expression.scene(), lattice, call)
                                            : resultOf(expression.grid(lattice, call.context), call);
    });
}

Result resultOfInput(Call& call) {
    const Solid& solid = call.solid(0);
    Result result = withBody(
        call, [&] { return solid.body(); },
        [&] { return solid.isScene() ? resultOfScene(solid, call) : resultOf(solid.grid(), call); });
    result.model.exactSurface = [&solid] { return solid.exactTriangles(); };
    return result;
}

Parameter edgeStyleParameter() {
    return choiceOption("style", {"smooth", "sharp"},
                        "Of the mesh: the grid's, or one that keeps edges and corners.")
        .byDefault("smooth");
}

bool asksForSharp(const Arguments& arguments) {
    return arguments.choice<MeshStyle>("style") == MeshStyle::Sharp;
}

std::vector<Parameter> meshParameters(const std::string& style) {
    return {
        choiceOption("style", {"smooth", "sharp", "quads", "voxels"},
                     "Triangles on the grid's zero set, triangles that keep edges and corners, quads for "
                     "finite elements, or the block model.")
            .byDefault(style),
        maxErrorParameter(),
        numberOption("element-size", "S", "The side of a typical quad. By default about a voxel.").positive(),
        flagOption("keep-quads", "Write the block model's faces as quads, where the format has them.")};
}

}  // namespace vdbtools::ops
