#pragma once

#include "ops/framework/operator.h"

namespace vdbtools::cli {

/// Lists the operators.
std::string programHelp();

std::string operatorHelp(const ops::Operator& op, bool all);

/// docs/operators.md.
std::string referencePage();

}  // namespace vdbtools::cli
