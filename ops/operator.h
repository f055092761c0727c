#pragma once

#include "ops/parameter.h"
#include "ops/product.h"
#include "vdbtools/core/error.h"
#include "vdbtools/io/read.h"

namespace vdbtools::ops {

struct Result {
    Report report;
    Product product{};
};

struct Source {
    std::string name;
    Contents contents;
};

/// The kinds of output that a result will go to. For prints alone, an operator need make no grid.
struct Wants {
    bool prints = false;
    bool others = true;
    bool beams = false;  ///< One of the others could hold them.
    bool meshes = true;  ///< One of the others is a mesh.
    bool grids = true;   ///< One of the others is made from the solid's grid.
};

/// What an operator's function gets. Its inputs are read already, so they may as well come from memory.
struct Call {
    std::vector<Source> inputs;
    const Arguments& arguments;
    const Context& context;
    Wants wants{};
};

/// Only an operator's last input may be other than One.
enum class Count { One, Optional, OneOrMore };

struct Input {
    std::string name;
    std::string help;
    Count count = Count::One;
    bool tubes = false;  ///< It is read as tubes, whatever its name.
};

/// The one declaration from which flags, help and the reference page derive.
struct Operator {
    std::string name;
    std::string summary;
    std::string details;
    std::string example;  ///< What follows the operator's name in a command.
    std::vector<Input> inputs;
    std::vector<Parameter> parameters;
    bool writes = true;
    Result (*run)(Call& call) = nullptr;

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

/// Errors about a shape do not know the file that it came from. An empty name adds nothing.
template <class Work>
auto naming(const std::string& name, const Work& work) {
    const std::string prefix = name.empty() ? "" : name + ": ";
    try {
        return work();
    } catch (const EmptyResult& error) {
        throw EmptyResult(prefix + error.what());
    } catch (const BadInput& error) {
        throw BadInput(prefix + error.what());
    } catch (const TooLarge& error) {
        throw TooLarge(prefix + error.what());
    }
}

}  // namespace vdbtools::ops
