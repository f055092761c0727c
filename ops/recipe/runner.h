#pragma once

#include "ops/recipe/frames.h"
#include "ops/recipe/plan.h"

namespace vdbtools::ops {

struct RecipeOptions {
    bool force = false;      ///< Make finished outputs again.
    bool checkOnly = false;  ///< Report what would be written.
    bool keepGoing = false;  ///< List the items that fail under "failed", and go on.

    // For one operator's sequence.

    bool alone = false;  ///< Messages name no step, and a resolution gives one voxel size for all frames.
    Range share{0, kMostItems};  ///< The items for this process to make.
    /// Stop after the first frame that it makes of anything, and report how many were "tried". Other
    /// processes can then take the rest, and find the voxel size that it chose.
    bool leads = false;
    OptionTexts settled{};  ///< What another process has fitted to all frames already.
};

/// Runs the steps that unfinished outputs need, item by item. A frame that holds or leaves nothing is written
/// empty, and a voxel size that one frame chooses is kept for the rest.
Report runPlan(const std::vector<PlannedItem>& items, const RecipeOptions& options, const Context& context);

}  // namespace vdbtools::ops
