#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/mesh/decimate.h"
#include "vdbtools/mesh/quads.h"
#include "vdbtools/mesh/voxel_mesh.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

enum class MeshStyle { Smooth, Quads, Voxels };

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

/// A mesh is sampled at the middles of blocks whose faces are at whole multiples of their size, so that a box
/// on those planes comes out exact.
Grid blocksOf(const SolidSource& solid) {
    if (solid.mesh() == nullptr) return solid.gridAsGiven();
    Lattice lattice = solid.lattice();
    lattice.origin.array() += lattice.voxelSize / 2;
    return solid.grid(lattice);
}

Result runMesh(Call& call) {
    const auto style = call.arguments.choice<MeshStyle>("style");
    const std::optional<double> maxError = call.arguments.number("max-error");
    if (maxError && (style == MeshStyle::Quads || call.arguments.flag("keep-quads")))
        throw InvalidArgument("--max-error is for triangles, not quads");
    if (call.arguments.number("element-size") && style != MeshStyle::Quads)
        throw InvalidArgument("--element-size is for --style quads");
    if (call.arguments.flag("keep-quads") && style == MeshStyle::Smooth)
        throw InvalidArgument("--keep-quads is for --style voxels");

    const auto solid = std::make_shared<SolidSource>(call.inputs[0], call);
    const MeshSolid* given = solid->mesh();
    Result result{Report::object(), {.makeGrid = [solid] { return solid->grid(); }}};
    if (style != MeshStyle::Smooth) {
        result =
            meshAsQuads(style == MeshStyle::Voxels ? blocksOf(*solid) : solid->gridAsGiven(), style, call);
        if (result.product.quads) return result;
    } else if (given != nullptr && !solid->isSized() && given->isExact() && given->faults.edges.closed() &&
               countFans(given->mesh) == given->mesh.vertices.size()) {
        result.product.mesh = given->mesh;
    } else {
        result.report = describe(result.product.grid.emplace(solid->gridAsGiven()));
    }
    const Mesh& mesh = result.product.surface(call.context);
    if (maxError) {
        result.report["triangles_before"] = mesh.triangles.size();
        result.product.mesh = decimate(mesh, {*maxError}, call.context);
        if (heal(mesh, {}, call.context).faults.buriedShare > 0)
            call.context.warn(
                "the triangles now cross each other where a wall or a gap is thin; a smaller --max-error "
                "avoids that");
    }
    result.report.update(joined({describe(mesh), describe(measure(mesh))}));
    return result;
}

}  // namespace

Operator declareMesh() {
    return {
        .name = "mesh",
        .summary = "Turn a solid into a closed, manifold mesh.",
        .details =
            "A mesh that is one already is not resampled, unless a voxel size or another style is asked for.",
        .example = "scan.vdb -o solid.stl --max-error 0.02",
        .inputs = {solidInput()},
        .parameters =
            {{.name = "style",
              .kind = Kind::Choice,
              .help = "Triangles on the grid's zero set, quads for finite elements, or the block model.",
              .fallback = "smooth",
              .choices = {"smooth", "quads", "voxels"}},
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
             {.name = "keep-quads",
              .help = "Write the block model's faces as quads, where the format has them."}},
        .run = runMesh};
}

}  // namespace vdbtools::ops
