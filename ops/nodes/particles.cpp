#include "ops/framework/inputs.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/solid/points.h"

namespace vdbtools::ops {
namespace {

Result runParticles(Call& call) {
    Model& input = call.inputs[0];
    if (input.mesh) {
        Attributes attributes = input.ownAttributes();
        for (Attribute& one : attributes) one = detail::onVertices(*input.mesh, one);
        input = Model::of(Points{input.mesh->vertices, {}}, attributes);
    }
    const Lazy<Points> points = input.points;
    const ParticleOptions options{call.arguments.number("radius"),
                                  call.arguments.number("radius-scale").value(), givenOrKeptVoxelSize(call),
                                  call.arguments.integer("resolution")};
    // Balls of one size take the attributes of the nearest middle, whatever radii the points have.
    if (options.radius && !points->radii.empty() && !input.ownAttributes().empty())
        input.points = Points{points->positions, points->normals};
    const Context warned = call.needs.others ? call.context.silenced() : call.context;
    Result result = withBody(
        call, [&] { return fieldBody(particlesField(*points, options, warned)); },
        [&] { return resultOf(particles(*points, options, call.context), call); });
    if (result.model.solid) keepVoxelSize(result.model.solid->voxelSize(), call);
    result.report = joined({{{"points", points->positions.size()}}, result.report});
    return result;
}

}  // namespace

Operator declareParticles() {
    return {
        .name = "particles",
        .summary = "Turn points into the union of balls round them.",
        .details = "A point's own radius is its property, column or attribute named radius or pscale.",
        .example = "spray.ply -o spray.vdb",
        .inputs = {{"POINTS", "PLY, PCD, LAS, a table, a .vdb of points, or a mesh for its vertices.",
                    Takes::Points, Count::One, PointValues::NearestBall}},
        .parameters = {numberOption("radius", "R", "For every ball, instead of their own.").positive(),
                       numberOption("radius-scale", "X", "Multiplies the radii.").byDefault("1").positive()},
        .run = runParticles,
        .family = Family::Points};
}

}  // namespace vdbtools::ops
