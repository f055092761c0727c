#include "vdbtools/grid/derive.h"
#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/solid/gauge.h"

namespace vdbtools::ops {
namespace {

Result runDerive(Call& call) {
    const GridSet grids = call.inputs[0].grids ? gridsToKeep(call) : gridSetOf(call.inputs[0], call);
    const std::string name = call.arguments.text("grid");
    GridSet derived;
    for (const int field : call.arguments.choices("field")) {
        const bool thickness = field > static_cast<int>(Derivative::Curl);
        derived = derived.joined(
            thickness
                ? wallThickness(solidIn(grids, name, call.arguments.number("isovalue"), call.context).solid,
                                call.context)
                : derive(grids, name, static_cast<Derivative>(field), call.context));
    }
    Result result{describe(derived), {.grids = grids.joined(derived)}};
    result.keepsGrids = true;
    if (!call.inputs[0].image && detail::solidNameIn(grids, name)) {
        const Model solid = solidOnDemand(
            [&call, grids, name] {
                return solidIn(grids, name, call.arguments.number("isovalue"), call.context).solid;
            },
            call);
        result.model.solid = solid.solid;
        result.model.mesh = solid.mesh;
    }
    if (derived.size() == 1 && derived.describe()[0].content == GridContent::Scalars)
        result.model.image =
            Lazy<ImageVolume>::from([&call, derived] { return denseOf(derived, {}, call.context); });
    return result;
}

}  // namespace

Operator declareDerive() {
    return {.name = "derive",
            .summary = "Add gradient, curvature, wall thickness and other grids to a .vdb.",
            .details =
                "Each is named after its field, is in world units, and has the active voxels of the grid "
                "that it comes from. Curvature is the mean "
                "curvature: 1/r on a ball. Thickness is measured straight inward. Divergence and curl take a "
                "grid of vectors.",
            .example = "part.vdb --field curvature,thickness -o fields.vdb",
            .inputs = {{"IN", "A .vdb, a mesh or an image volume.", Takes::AsStored}},
            .parameters = {choiceOption("field",
                                        {"gradient", "curvature", "laplacian", "closest-point", "divergence",
                                         "curl", "thickness"},
                                        "One or more, with commas between.")
                               .needed()
                               .repeated()},
            .run = runDerive,
            .family = Family::Solids};
}

}  // namespace vdbtools::ops
