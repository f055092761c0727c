#pragma once

#include <nlohmann/json.hpp>

#include "ops/parameter.h"
#include "vdbtools/io/read.h"

namespace vdbtools::ops {

using Report = nlohmann::ordered_json;

/// A solid in the forms that exist so far. It has at least one.
struct Solid {
    std::optional<Grid> grid;
    std::optional<Mesh> mesh;

    /// Meshes the grid the first time, if need be.
    /// @throws EmptyResult
    const Mesh& surface(const Context& context);
};

struct Result {
    Report report;
    std::optional<Solid> solid{};
};

/// What an operator's function gets. Its inputs are read already, so they may as well come from memory.
struct Call {
    std::vector<Shape> inputs;
    const Arguments& arguments;
    const Context& context;
};

struct Input {
    std::string name;
    std::string help;
};

/// The one declaration from which flags, help and the reference page derive.
struct Operator {
    std::string name;
    std::string summary;
    std::string details;
    std::string example;  ///< What follows the operator's name in a command.
    std::vector<Input> inputs;
    std::vector<Parameter> parameters;
    bool makesSolid = false;
    Result (*run)(Call call) = nullptr;

    /// Its own, and those for reading its inputs and writing its outputs.
    std::vector<Parameter> allParameters() const;
};

const std::vector<Operator>& operators();

/// @throws InvalidArgument, with a suggestion.
const Operator& findOperator(const std::string& name);

/// Reads the inputs, runs the operator and writes the outputs: all of them, or none.
Report runOperator(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const Arguments& arguments,
                   const Context& context);

}  // namespace vdbtools::ops
