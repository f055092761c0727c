#pragma once

#include "ops/framework/operator.h"

namespace vdbtools::cli {

/// The options that every operator has on the command line, besides -o and --help.
std::vector<ops::Parameter> commonParameters();

/// Those, and the ones for a sequence, with all of the operator's own.
std::vector<ops::Parameter> everyParameterOf(const ops::Operator& op);

struct CommandLine {
    std::vector<std::filesystem::path> inputs;
    std::vector<std::filesystem::path> outputs;
    ops::Arguments arguments;  ///< The operator's and the common ones.
    ops::OptionTexts given;    ///< The operator's alone.
};

/// `words` are those after the operator's name.
/// @throws InvalidArgument
CommandLine parseCommandLine(const ops::Operator& op, std::vector<std::string> words);

}  // namespace vdbtools::cli
