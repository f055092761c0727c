#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"

namespace vdbtools::ops {
namespace {

Result runCsg(Call& call) {
    Result result = runMesh(call);
    result.report["primitives"] = call.inputs[0].scene->primitives();
    return result;
}

std::optional<Scene> csgFormula(const std::vector<Scene>& scenes, const Call& /*call*/) {
    return scenes[0];
}

}  // namespace

Operator declareCsg() {
    return {.name = "csg",
            .summary = "Build a scene of primitives, with exact vertices and sharp edges.",
            .details =
                "A scene is a JSON tree of spheres, boxes, cylinders and other solids, with unions, "
                "differences, blends, "
                "offsets and repeats; docs/scenes.md lists them all. The grid holds true distances.",
            .example = "die.json -o die.vdb -o die.stl -o die.png",
            .inputs = {{"SCENE", "A JSON scene.", Takes::Scene}},
            .parameters = meshParameters("sharp"),
            .run = runCsg,
            .check = checkMesh,
            .formula = csgFormula,
            .bricks = bricksOfInput};
}

}  // namespace vdbtools::ops
