#pragma once

#include "ops/framework/operator.h"

namespace vdbtools::cli {

/// The options that every operator has on the command line, besides -o and --help.
std::vector<ops::Parameter> commonParameters();

struct CommandLine {
    std::vector<std::filesystem::path> inputs;
    std::vector<std::filesystem::path> outputs;
    ops::Arguments arguments;  ///< The operator's and the common ones.
};

/// `words` are those after the operator's name.
/// @throws InvalidArgument
CommandLine parseCommandLine(const ops::Operator& op, std::vector<std::string> words);

}  // namespace vdbtools::cli
