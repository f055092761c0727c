#include <fmt/format.h>

#include "ops/recipe/runner.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::ops {
namespace {

Result runRecipe(Call& call) {
    PlanOptions options{.frames = call.arguments.text("frames")};
    const std::string settings = call.arguments.text("set");
    for (std::string_view rest = settings; !rest.empty();) {
        const std::string_view setting = takeLine(rest);
        const size_t equals = setting.find('=');
        if (equals == std::string::npos)
            throw InvalidArgument(fmt::format("--set must be like size=0.5, not '{}'", excerpt(setting)));
        options.set[std::string(setting.substr(0, equals))] = setting.substr(equals + 1);
    }
    return {runPlan(planRecipe(call.inputs[0].name, options, call.context),
                    {call.arguments.flag("force"), call.arguments.flag("check")}, call.context)};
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
             flagOption("force", "Make finished outputs again."),
             flagOption("check", "Only check the recipe, and list what it would write.")},
        .writes = false,
        .run = runRecipe};
}

}  // namespace vdbtools::ops
