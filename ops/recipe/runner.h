#pragma once

#include "ops/recipe/plan.h"

namespace vdbtools::ops {

struct RecipeOptions {
    bool force = false;      ///< Make finished outputs again.
    bool checkOnly = false;  ///< Report what would be written.
};

/// Runs the steps that unfinished outputs need, item by item, and stops at the first that fails.
Report runPlan(const std::vector<PlannedItem>& items, const RecipeOptions& options, const Context& context);

}  // namespace vdbtools::ops
