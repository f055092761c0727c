#include "ops/inputs.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/solid/points.h"

namespace vdbtools::ops {
namespace {

Result runParticles(Call& call) {
    Contents& contents = call.inputs[0].contents;
    if (auto* mesh = std::get_if<Mesh>(&contents)) contents = Points{std::move(mesh->vertices), {}};
    const Points* points = pointsOf(call.inputs[0], call);
    if (points == nullptr)
        throw BadInput("it holds no points; if it has a point grid among others, name that with --grid");
    const ParticleOptions options{call.arguments.number("radius"),
                                  call.arguments.number("radius-scale").value(),
                                  call.arguments.number("voxel-size"), call.arguments.integer("resolution")};
    const Context warned = call.wants.others ? call.context.silenced() : call.context;
    Result result = withBody(
        call, [&] { return fieldBody(particlesField(*points, options, warned)); },
        [&] { return resultOf(particles(*points, options, call.context), call); });
    result.report = joined({{{"points", points->positions.size()}}, result.report});
    return result;
}

}  // namespace

Operator declareParticles() {
    return {.name = "particles",
            .summary = "Turn points into the union of balls round them.",
            .details = "A point's own radius is its property, column or attribute named radius or pscale.",
            .example = "spray.ply -o spray.vdb",
            .inputs = {{"POINTS", "PLY, PCD, LAS, a table, a .vdb of points, or a mesh for its vertices."}},
            .parameters = {{.name = "radius",
                            .kind = Kind::Number,
                            .valueName = "R",
                            .help = "For every ball, instead of their own.",
                            .above = 0},
                           {.name = "radius-scale",
                            .kind = Kind::Number,
                            .valueName = "X",
                            .help = "Multiplies the radii.",
                            .fallback = "1",
                            .above = 0}},
            .run = runParticles};
}

}  // namespace vdbtools::ops
