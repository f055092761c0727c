#include "ops/reports.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools::ops {
namespace {

Report inspect(const Points& points, const Context& /*context*/) {
    const size_t count = points.positions.size();
    const size_t invalid = countWhere(count, [&](size_t i) { return !points.positions[i].allFinite(); });
    return {{"kind", "points"},
            {"points", count},
            {"invalid_points", invalid},
            {"has_normals", !points.normals.empty()},
            {"bounds", describe(boundsOf(points.positions))}};
}

Report inspect(const Mesh& mesh, const Context& context) {
    const Stage stage(context, "measure");
    const EdgeFaults faults = findEdgeFaults(mesh);
    Shells shells = findShells(mesh);
    const bool insideOut = measure(mesh, shells).volume < 0;
    for (Shell& shell : shells.shells) shell.volume *= insideOut ? -1 : 1;
    if (!faults.closed())
        context.warn("the mesh is open or unevenly wound, so its volume, components and voids are rough");
    Report report{{"kind", "mesh"}};
    report.update(describe(mesh));
    report.update(describe(measure(mesh, shells)));
    report.update({{"closed", faults.closed()},
                   {"inside_out", insideOut},
                   {"open_edges", faults.open},
                   {"non_manifold_edges", faults.nonManifold},
                   {"misoriented_edges", faults.misoriented}});
    return report;
}

Report inspect(const Grid& grid, const Context& context) {
    const Mesh mesh = meshGrid(grid, context);
    if (mesh.triangles.empty()) context.warn("no voxel of the grid is inside, so it holds no solid");
    const Stage stage(context, "measure");
    Report report{{"kind", "grid"}};
    report.update(describe(grid));
    report.update(describe(measure(mesh)));
    return report;
}

Result run(Call call) {
    return {std::visit([&](const auto& shape) { return inspect(shape, call.context); }, call.inputs[0])};
}

}  // namespace

Operator declareInfo() {
    return {.name = "info",
            .summary = "Describe points, a mesh or a grid.",
            .details =
                "For a solid, the report has its volume, area, bounds, components (pieces of material) and "
                "voids.",
            .example = "scan.vdb --json",
            .inputs = {{"FILE", "Any file that vdbtools reads."}},
            .parameters = {},
            .run = run};
}

}  // namespace vdbtools::ops
