#include "vdbtools/volume/calc.h"
#include "ops/framework/inputs.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/volume/voxels.h"

namespace vdbtools::ops {
namespace {

/// Says that a column is one of the expression's.
template <class Work>
auto inExpression(const Work& work) {
    try {
        return work();
    } catch (const InvalidArgument& error) {
        throw InvalidArgument(std::string("--expr: ") + error.what());
    }
}

Expression expressionOfCalc(const Arguments& arguments) {
    return inExpression([&] { return Expression(arguments.text("expr")); });
}

/// Of a .vdb that has both: its points, unless the expression names one of its volumes.
bool meansPoints(const GridSet& grids, const Expression& expression, const std::string& asked) {
    const auto isVolume = [&](const std::string& name) {
        return grids.contains(name) && detail::holdsVolume(grids.only(name));
    };
    if (!asked.empty()) return !isVolume(asked);
    return !std::ranges::all_of(grids.names(), isVolume) &&
           std::ranges::none_of(expression.names(), isVolume);
}

Result calculateOnPoints(Call& call, const Expression& expression, double frame) {
    Model& input = call.inputs[0];
    std::vector<Vec3> positions = input.points->positions;
    Attributes attributes = normalsAndRadiiOf(*input.points);
    std::ranges::move(input.ownAttributes(), std::back_inserter(attributes));
    calculate(positions, attributes, expression, frame, call.context);
    Report report = joined({{{"points", positions.size()}}, describe(attributes)});
    const Model made = Model::of(Points{std::move(positions), {}}, std::move(attributes));
    input.points = made.points;
    input.attributes = made.attributes;
    return {std::move(report), input};
}

/// The mesh takes the input's place, so that its attributes reach whatever is made of it.
Result calculateOnMesh(Call& call, const Expression& expression, double frame) {
    Model& input = call.inputs[0];
    Mesh mesh = *input.mesh;
    const std::vector<std::string> names = expression.names();
    Attributes attributes;
    Attributes onCorners;
    for (const Attribute& one : input.ownAttributes()) {
        one.onCorners&& std::ranges::count(names, one.name) == 0
            ? onCorners.push_back(one)
            : attributes.push_back(detail::onVertices(mesh, one));
    }
    calculate(mesh.vertices, attributes, expression, frame, call.context);
    if (!std::ranges::all_of(mesh.vertices, [](const Vec3& vertex) { return vertex.allFinite(); }))
        throw BadInput("the expression gives a vertex a position that is not finite");
    std::ranges::move(onCorners, std::back_inserter(attributes));
    input.mesh = std::move(mesh);
    input.attributes = attributes;
    return {joined({describe(*input.mesh), describe(attributes)}), passedOn(call)};
}

Result runCalc(Call& call) {
    const Expression expression = expressionOfCalc(call.arguments);
    const double frame = call.arguments.number("frame").value();
    Model& first = call.inputs[0];
    if (const std::string asked = call.arguments.text("grid");
        first.grids && meansPoints(*first.grids, expression, asked)) {
        const std::vector<std::string> names = first.grids->names();
        const auto points = std::ranges::find_if(
            names, [&](const std::string& name) { return !detail::holdsVolume(first.grids->only(name)); });
        first.frame.pointGrid = asked.empty() ? *points : asked;
        first = withPointGridsRead(first, first.frame.pointGrid, call.context);
    }
    if (call.inputs.size() > 1 && first.points) throw BadInput("points must be the only input");
    return inExpression([&] {
        if (first.points) return calculateOnPoints(call, expression, frame);
        if (first.mesh && call.inputs.size() == 1) return calculateOnMesh(call, expression, frame);
        return resultOfVolumes(calculate(gatherGrids(call), expression, frame, call.context), call);
    });
}

}  // namespace

Operator declareCalc() {
    Input input =
        volumeInput("IN", "Files of grids, which are gathered; or points, or a mesh.", Count::OneOrMore);
    input.gives = PointValues::Nearest;
    return {.name = "calc",
            .summary = "Run an expression on each voxel, point or vertex.",
            .details =
                "The language is a subset of OpenVDB AX, which is close to VEX: @density *= 1 - "
                "clamp(@flame, 0, 1); "
                "changes the active voxels of that grid. @P is the position, and assigning to a new name "
                "makes that "
                "grid or attribute. docs/expressions.md has the functions.",
            .example = "wind.vdb --expr '@speed = length(v@gradient) * noise(@P);' -o gusts.vdb",
            .inputs = {input},
            .parameters = {textOption("expr", "TEXT", "Statements, with semicolons between.").needed(),
                           frameParameter()},
            .run = runCalc,
            .makes = ResultKind::Anything,
            .check = [](const Call& call) { expressionOfCalc(call.arguments); },
            .family = Family::Volumes};
}

}  // namespace vdbtools::ops
