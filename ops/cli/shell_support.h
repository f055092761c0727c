#pragma once

// What an installation gives the shell besides the commands.

#include "ops/framework/operator.h"

namespace vdbtools::cli {

/// vdbtools(1), in roff.
std::string programManual();

std::string operatorManual(const ops::Operator& op);

/// A script for bash that completes operators, options and choices.
std::string bashCompletion();

}  // namespace vdbtools::cli
