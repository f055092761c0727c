#pragma once

// The arguments of operators in words, for help, the reference page and the manual.

#include "ops/framework/operator.h"

namespace vdbtools::cli {

struct Row {
    std::string term;
    std::string meaning;
};

using Rows = std::vector<Row>;

Rows rowsFor(const std::vector<ops::Parameter>& parameters);

/// Its inputs and its own options.
Rows rowsFor(const ops::Operator& op);

Rows outputRows();

/// What an operator takes, under headings. Without `all`, shared options that seldom apply to it are left
/// out.
std::vector<std::pair<std::string, Rows>> sectionsFor(const ops::Operator& op, bool all);

std::string usage(const ops::Operator& op);

}  // namespace vdbtools::cli
