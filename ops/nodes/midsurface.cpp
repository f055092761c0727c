#include "vdbtools/midsurface/midsurface.h"

#include <fmt/format.h>

#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/midsurface/shell_measures.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

/// A mesh's own triangles if they are the solid's surface, and otherwise a mesh that keeps its edges.
Mesh sharpSurfaceOf(const Solid& solid, const Context& context) {
    if (solid.mesh() != nullptr && solid.mesh()->isExact()) return solid.mesh()->mesh;
    if (solid.isGrid()) return meshSharp(solid.gridAsGiven(), context);
    return SceneModel(solid.asScene(), solid.lattice().voxelSize, context).mesh(context);
}

Report describeShell(const MidSurface& shell, const ShellMeasures& measures, double solidVolume) {
    Report chunks = Report::array();
    for (const Bounds& chunk : shell.chunks) chunks.push_back(describe(chunk));
    return joined(
        {{{"samples", shell.samples}, {"facets", shell.facets}, {"element_size", shell.elementSize}},
         describe(shell.model.mesh),
         {{"sheets", shell.model.sheets},
          {"components", measures.pieces},
          {"free_edge_loops", measures.freeLoops},
          {"joint_edges", measures.jointEdges},
          {"area", measures.area},
          {"thickness",
           {{"min", measures.thinnest},
            {"mean", measures.volume / measures.area},
            {"max", measures.thickest}}},
          {"quality",
           {{"least_angle", measures.leastAngle},
            {"angles_over_20", measures.wellShaped},
            {"worst_aspect_ratio", measures.worstAspectRatio}}},
          {"solid_volume", solidVolume},
          {"shell_volume", measures.volume},
          {"volume_share", measures.volume / solidVolume},
          {"chunky_regions", chunks}}});
}

void warnOfPoorShell(const ShellMeasures& shell, const Measures& solid, const Context& context) {
    const double share = shell.volume / solid.volume;
    if (std::abs(share - 1) > 0.12)
        context.warn(fmt::format("area times thickness is {:.0f} % of the solid's volume", 100 * share));
    if (shell.volume / shell.area > std::sqrt(shell.area) / 4)
        context.warn("the part is chunky, so solid elements will suit it better than shells");
    if (shell.pieces > solid.components) {
        context.warn(fmt::format("the shell is in {} that share no node, but the solid is in {}",
                                 counted(shell.pieces, "piece"), solid.components));
    }
}

Result runMidsurface(Call& call) {
    const Arguments& arguments = call.arguments;
    const Solid& solid = call.solid(0);
    const Mesh surface = sharpSurfaceOf(solid, call.context);
    const MidSurfaceOptions options{.elementSize = arguments.number("element-size"),
                                    .keepBranches = arguments.flag("keep-branches"),
                                    .sides = arguments.vectors("side-face"),
                                    .walls = arguments.vectors("wall-face")};
    MidSurface shell = midSurface(surface, options, call.context);
    const ShellMeasures measures = measure(shell.model);
    const Measures whole = measure(surface);
    if (!options.keepBranches) warnOfPoorShell(measures, whole, call.context);

    Result result{describeShell(shell, measures, whole.volume)};
    const Lazy<ShellModel> model = std::move(shell.model);
    result.model.mesh = model->mesh;
    result.model.shell = model;
    result.model.grids = Lazy<GridSet>::from([=, &call] {
        const double size = solidOptionsOf(call).sizeFor(whole.bounds, [&] {
            return affordableVoxelSize(measures.volume / measures.area / 2, whole.bounds, 4 * measures.area);
        });
        return gridsOfShell(*model, size, call.context);
    });
    return result;
}

}  // namespace

Operator declareMidsurface() {
    return {
        .name = "midsurface",
        .summary = "Make a shell model of a thin part, ready for a finite-element solver.",
        .details =
            "Sheets share their nodes along joints, and each node has the wall's thickness. Write .inp for "
            "Abaqus and CalculiX, .bdf for Nastran, .vtu, any mesh, a picture coloured by thickness, or a "
            ".vdb "
            "of distance and thickness.",
        .example = "bracket.stl -o bracket.inp -o bracket.vtu -o bracket.ply -o bracket.png",
        .inputs = {solidInput()},
        .parameters =
            {numberOption("element-size", "S",
                          "The side of a triangle, less at holes and bends. By default it is chosen.")
                 .positive(),
             flagOption("keep-branches",
                        "The whole medial surface of any solid, out to every convex edge and corner."),
             numbersOption(
                 "side-face", "X,Y,Z",
                 "A point on a side face, one that shows a wall's thickness. Most are found without it.")
                 .insteadOf("keep-branches")
                 .repeated(),
             numbersOption("wall-face", "X,Y,Z",
                           "A point on a face that was wrongly taken for a side face, or for chunky.")
                 .insteadOf("keep-branches")
                 .repeated(),
             flagOption("linear", "Write S3 triangles to an .inp, instead of quadratic S6.")},
        .run = runMidsurface,
        .makes = ResultKind::Mesh,
        .family = Family::Structures};
}

}  // namespace vdbtools::ops
