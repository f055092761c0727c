#pragma once

// One operator over a range of frames, as a recipe of one step.

#include "ops/recipe/runner.h"

namespace vdbtools::ops {

/// --frames, --keep-going and --force.
std::vector<Parameter> sequenceParameters();

/// The names have `####` or `$F4` for the frame's number. An operator that reads its inputs in turn gets all
/// frames at once, unless its outputs are a sequence too.
Report runSequence(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const OptionTexts& given,
                   const std::string& frames, RecipeOptions options, const Context& context);

}  // namespace vdbtools::ops
