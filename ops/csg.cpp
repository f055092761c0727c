#include "ops/inputs.h"
#include "ops/meshing.h"

namespace vdbtools::ops {
namespace {

Result runCsg(Call& call) {
    const auto* scene = std::get_if<Scene>(&call.inputs[0].contents);
    if (scene == nullptr) throw BadInput("it is no scene; 'vdbtools mesh --style sharp' takes any solid");
    Result result = runMesh(call);
    result.report["primitives"] = scene->primitives();
    return result;
}

std::optional<Scene> csgField(const std::vector<Scene>& scenes, const Call& /*call*/) {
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
            .inputs = {{"SCENE", "A JSON scene."}},
            .parameters = meshParameters("sharp"),
            .run = runCsg,
            .check = checkMesh,
            .field = csgField,
            .bricks = bricksOfInput};
}

}  // namespace vdbtools::ops
