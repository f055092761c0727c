#pragma once

// A recipe with its variables filled in and everything checked. docs/recipes.md has the format.

#include <set>

#include "ops/framework/operator.h"

namespace vdbtools::ops {

/// Where an input, or the file of an option, comes from.
struct Supply {
    std::optional<size_t> step{};
    std::filesystem::path path{};  ///< Of a file, or of the recipe that holds `json`.
    std::string json{};
};

struct PlannedStep {
    std::string name;
    std::string place;  ///< Such as "a.yaml: line 3: step 'cut' (frame 7)".
    const Operator* op = nullptr;
    OptionTexts given{};
    std::vector<Supply> inputs{};
    std::map<std::string, Supply> files{};  ///< Those options' that name a step.
    std::vector<std::filesystem::path> outputs{};
    std::set<std::filesystem::path> reads{};  ///< Every file that it opens.
    std::string signature{};                  ///< Of all that its result depends on.

    /// The steps that it takes results from.
    std::vector<size_t> sources() const;
};

/// A frame or a file of the batch. Each step comes after its sources.
struct PlannedItem {
    std::string name;
    std::vector<PlannedStep> steps;
};

struct PlanOptions {
    std::map<std::string, std::string> set{};
    std::string frames{};
};

/// It writes nothing, and reads no file but the recipe and what the scenes written in it name.
/// @throws BadInput, with the line; IoError; InvalidArgument for the options.
std::vector<PlannedItem> planRecipe(const std::filesystem::path& path, const PlanOptions& options,
                                    const Context& context);

/// Reads a supply that is no step.
Model readSupply(const PlannedStep& step, const Supply& supply, const Context& context);

/// Puts the step's place before any error. Bad options are then the recipe's fault, and so bad input.
void atStep(const PlannedStep& step, const std::function<void()>& work);

}  // namespace vdbtools::ops
