#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

Report describeSolid(const Mesh& surface, const Context& context) {
    const Stage stage(context, "measure");
    const Measures measures = measure(surface);
    return joined(
        {describe(measures),
         {{"genus", genusOf(surface, measures.components + measures.voids)},
          {"center_of_mass", surface.triangles.empty() ? Report() : describe(centreOfMass(surface))}}});
}

Report inspectPoints(const Points& points) {
    const size_t count = points.positions.size();
    return {{"kind", "points"},
            {"points", count},
            {"invalid_points", countWhere(count, [&](size_t i) { return !points.positions[i].allFinite(); })},
            {"has_normals", !points.normals.empty()},
            {"has_radii", !points.radii.empty()},
            {"bounds", describe(boundsOf(points.positions))}};
}

/// The measures are of the solid that the other operators would see.
Report inspectMesh(const Mesh& mesh, const Call& call) {
    const MeshSolid solid = heal(mesh, {}, call.context);
    const MeshFaults& faults = solid.faults;
    const bool manifold = faults.edges.nonManifold == 0 && countFans(mesh) == mesh.vertices.size();
    Report report = joined({{{"kind", "mesh"}},
                            describe(mesh),
                            {{"sound", faults.sound() && manifold},
                             {"closed", faults.edges.closed()},
                             {"manifold", manifold},
                             {"inside_out", faults.insideOutShells > 0}},
                            describe(faults)});
    if (!solid.triangles) {
        call.context.warn("the mesh is an open sheet that encloses nothing");
        return joined(
            {report, describe(Measures{.area = measure(mesh).area, .bounds = boundsOf(mesh.vertices)})});
    }
    if (!faults.edges.closed() || !solid.isExact())
        call.context.warn(
            "the mesh is open, unevenly wound or overlapping, so it is measured as 'vdbtools repair' would "
            "leave it");
    if (solid.isExact() && countFans(solid.mesh) == solid.mesh.vertices.size())
        return joined({report, describeSolid(solid.mesh, call.context)});

    const double voxel =
        givenVoxelSize(call.arguments, [&] { return solid.bounds(); }).value_or(chooseVoxelSize(solid));
    const Grid grid = voxelise(solid, Lattice::around(solid.bounds(), voxel), call.context);
    report.update(describeSolid(meshGrid(grid, call.context), call.context));
    report["bounds"] = describe(solid.bounds());
    if (solid.isExact()) {
        const Measures exact = measure(solid.mesh);
        report.update({{"volume", exact.volume},
                       {"area", exact.area},
                       {"center_of_mass", describe(centreOfMass(solid.mesh))}});
    }
    return report;
}

Report inspectVolume(Call& call, const Report& report) {
    const Grid grid = SolidSource(call.inputs[0], call).gridAsGiven();
    const Mesh mesh = meshGrid(grid, call.context);
    if (mesh.triangles.empty()) call.context.warn("no voxel of the grid is inside, so it holds no solid");
    return joined({report, describe(grid), describeSolid(mesh, call.context)});
}

Report inspectGrids(const GridSet& grids, Call& call) {
    Report report = joined({{{"kind", "grid"}}, describe(grids)});
    if (!grids.metadata().empty()) report["metadata"] = grids.metadata();
    try {
        return inspectVolume(call, report);
    } catch (const BadInput& error) {
        // The list of grids is what tells the user which to ask for.
        if (!call.arguments.text("grid").empty() || call.arguments.number("isovalue")) throw;
        call.context.warn(std::string("no solid was measured: ") + error.what());
        return report;
    }
}

Result runInfo(Call& call) {
    Contents& contents = call.inputs[0].contents;
    if (const Points* points = pointsOf(call.inputs[0], call)) return {inspectPoints(*points)};
    if (const auto* mesh = std::get_if<Mesh>(&contents)) return {inspectMesh(*mesh, call)};
    if (const auto* grids = std::get_if<GridSet>(&contents)) return {inspectGrids(*grids, call)};
    if (const auto* scene = std::get_if<Scene>(&contents)) {
        return {joined({{{"kind", "scene"}, {"primitives", scene->primitives()}},
                        describeSolid(SolidSource(call.inputs[0], call).surface(), call.context)})};
    }
    if (const auto* model = std::get_if<BeamModel>(&contents))
        return {inspectVolume(call, {{"kind", "beams"}, {"beams", model->beams.struts.size()}})};
    if (const auto* tubes = std::get_if<Tubes>(&contents))
        return {inspectVolume(call, {{"kind", "tubes"}, {"tubes", tubes->tubes.size()}})};
    const ImageVolume& image = std::get<ImageVolume>(contents);
    return {inspectVolume(call, {{"kind", "image"},
                                 {"size", {image.size.x(), image.size.y(), image.size.z()}},
                                 {"spacing", describe(image.steps())}})};
}

}  // namespace

Operator declareInfo() {
    return {.name = "info",
            .summary = "Describe points, a mesh, a scene, beams, tubes, a .vdb or an image volume.",
            .details =
                "For a solid, the report has its volume, area, bounds, components (pieces of material), "
                "voids, genus and centre of mass. A mesh is sound if it is closed, manifold, wound outward "
                "and has no parts that overlap.",
            .example = "scan.vdb --json",
            .inputs = {{"FILE", "Any file that vdbtools reads."}},
            .parameters = {},
            .writes = false,
            .run = runInfo};
}

}  // namespace vdbtools::ops
