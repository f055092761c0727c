#include "ops/recipe/runner.h"

namespace vdbtools::ops {
namespace {

Result runRecipe(Call& call) {
    const Arguments& arguments = call.arguments;
    PlanOptions options{.frames = arguments.text("frames"), .keepGoing = arguments.flag("keep-going")};
    for (const auto& [name, value] : arguments.pairs("set", "size=0.5")) options.set[name] = value;
    return {runPlan(planRecipe(call.inputs[0].name, options, call.context),
                    {arguments.flag("force"), arguments.flag("check"), options.keepGoing}, call.context)};
}

}  // namespace

Operator declareRun() {
    return {
        .name = "run",
        .summary = "Run a recipe: a graph of operators, once or for a batch of frames or files.",
        .details =
            "It is checked whole before any work starts, and results pass from step to step in memory. "
            "Outputs that are "
            "finished and still current are not made again. docs/recipes.md has the format.",
        .example = "recipe.yaml --set wall=1.5",
        .inputs = {{"RECIPE", "A YAML file.", Takes::Name}},
        .parameters =
            {textOption("set", "NAME=VALUE", "Give a variable this value. May be repeated.").repeated(),
             textOption("frames", "RANGE", "Instead of the recipe's, such as 1-100, 1-100x5 or 1,5,10-12."),
             flagOption("keep-going", "Go on after an item fails, and list those that did at the end."),
             flagOption("force", "Make finished outputs again."),
             flagOption("check", "Only check the recipe, and list what it would write.")},
        .writes = false,
        .run = runRecipe,
        .family = Family::Files};
}

}  // namespace vdbtools::ops
