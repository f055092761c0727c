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
    std::optional<std::string>
        sequence{};  ///< If it is a frame: what the other frames of its sequence have too.
};

struct PlanOptions {
    std::map<std::string, std::string> set{};
    std::string frames{};
    bool keepGoing = false;  ///< An item of a batch whose file is missing then fails only when it is run.
};

/// It writes nothing, and reads no file but the recipe and what the scenes written in it name.
/// @throws BadInput, with the line; IoError; InvalidArgument for the options.
std::vector<PlannedItem> planRecipe(const std::filesystem::path& path, const PlanOptions& options,
                                    const Context& context);

/// Changes when a supply that is no step does. It notes the files that the step reads for it.
std::string signatureOfFile(const Supply& supply, PlannedStep& step);

/// Gives the step its frame's number if an expression of its asks for that. Returns what that adds to its
/// signature.
std::string giveFrame(PlannedStep& step, int frame);

/// @throws InvalidArgument; BadInput
void checkStep(const PlannedStep& step, bool passedOn, const Context& context);

/// @throws BadInput if an output would replace an input, or another output.
void checkFiles(const std::vector<PlannedItem>& items);

/// Reads a supply that is no step.
Model readSupply(const PlannedStep& step, const Supply& supply, const Context& context);

/// Puts the step's place before any error. Bad options are then the recipe's fault, and so bad input.
void atStep(const PlannedStep& step, const std::function<void()>& work);

}  // namespace vdbtools::ops
