#include <fmt/format.h>

#include "ops/reports.h"
#include "vdbtools/core/error.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools::ops {
namespace {

/// A mesh that is a solid already passes through.
Mesh checked(Mesh mesh, const Context& context) {
    const EdgeFaults faults = findEdgeFaults(mesh);
    if (!faults.closed() || faults.nonManifold > 0) {
        throw BadInput(
            fmt::format("the mesh is no solid: {} edges are open, {} misoriented and {} not manifold; "
                        "'vdbtools reconstruct' makes it one",
                        faults.open, faults.misoriented, faults.nonManifold));
    }
    if (measure(mesh).volume < 0) {
        context.warn("the mesh is wound inside out, so it was turned round");
        turnInsideOut(mesh);
    }
    return mesh;
}

Result run(Call call) {
    Shape& input = call.inputs[0];
    if (std::holds_alternative<Points>(input))
        throw BadInput("it holds points, not a solid; 'vdbtools reconstruct' makes one from them");
    Solid solid;
    Report report = Report::object();
    if (const Grid* grid = std::get_if<Grid>(&input)) {
        solid.grid = *grid;
        report = describe(*grid);
    } else {
        solid.mesh = checked(std::get<Mesh>(std::move(input)), call.context);
    }
    const Mesh& mesh = solid.surface(call.context);
    report.update(describe(mesh));
    report.update(describe(measure(mesh)));
    return {report, std::move(solid)};
}

}  // namespace

Operator declareMesh() {
    return {.name = "mesh",
            .summary = "Turn a solid into a closed, manifold mesh.",
            .details = "The vertices lie on the grid's zero set, and the triangles are wound outward.",
            .example = "scan.vdb -o solid.stl",
            .inputs = {{"SOLID",
                        "A level set or fog volume (VDB), or a closed mesh (PLY, STL, OBJ, OFF), which is "
                        "kept as it is."}},
            .parameters = {{.name = "style",
                            .kind = Kind::Choice,
                            .help = "The kind of mesh.",
                            .fallback = "smooth",
                            .choices = {"smooth"}}},
            .makesSolid = true,
            .run = run};
}

}  // namespace vdbtools::ops
