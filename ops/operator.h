#pragma once

#include "ops/parameter.h"
#include "ops/product.h"
#include "vdbtools/brick/bricks.h"
#include "vdbtools/core/error.h"
#include "vdbtools/io/read.h"

namespace vdbtools::ops {

struct Result {
    Report report;
    Product product{};
    /// Had prints been wanted, there would be a better way to them than the grid.
    bool bodyOnRequest = false;
};

struct Source {
    std::string name;
    Contents contents;
    /// For prints, a better way than `contents`, which may be empty if prints are all that is wanted.
    std::function<Printable(const Context&)> drawing{};
};

/// An operator's grid, for many processes to make.
struct BrickedResult {
    BrickedPtr solid;
    std::shared_ptr<const Report> report{};  ///< What is known once it has been directed.
};

/// The kinds of output that a result will go to. For prints alone, an operator need make no grid.
struct Wants {
    bool prints = false;
    bool others = true;
    bool beams = false;  ///< One of the others could hold them.
    bool meshes = true;  ///< One of the others is a mesh.
    bool grids = true;   ///< One of the others is made from the solid's grid.

    // Known only where the outputs are.

    bool meshSurely = false;  ///< A mesh will be written.
    bool gridsAlone = false;  ///< All that will be written is made from the grid.
};

/// What an operator's function gets. Its inputs are read already, so they may as well come from memory.
struct Call {
    std::vector<Source> inputs;
    const Arguments& arguments;
    const Context& context;
    Wants wants{};
    std::map<std::string, Source> files{};  ///< By option, what stands in for the file that it names.
};

/// Only an operator's last input may be other than One.
enum class Count { One, Optional, OneOrMore };

struct Input {
    std::string name;
    std::string help;
    Count count = Count::One;
    bool tubes = false;   ///< It is read as tubes, whatever its name.
    bool byName = false;  ///< It is not read: the operator gets its name alone.
};

/// What an operator's result is, above all.
enum class Makes {
    Solid,
    Anything,  ///< It depends on the input.
    Points,
    Mesh,
    Print,
    Microstructure,  ///< A solid that prints draw far better than a grid holds it.
};

/// The one declaration from which flags, help, recipes, Python and the reference page derive.
struct Operator {
    std::string name;
    std::string summary;
    std::string details;
    std::string example;  ///< What follows the operator's name in a command.
    std::vector<Input> inputs;
    std::vector<Parameter> parameters;
    bool writes = true;
    Result (*run)(Call& call) = nullptr;
    Makes makes = Makes::Solid;

    // The rest is optional.

    /// Refuses options that contradict each other or the outputs. The call has no inputs.
    void (*check)(const Call& call) = nullptr;

    /// The result for inputs that are all scenes, if that is a scene too.
    std::optional<Scene> (*field)(const std::vector<Scene>& scenes, const Call& call) = nullptr;

    /// Its grid, for many processes to make a brick at a time.
    BrickedResult (*bricks)(Call& call) = nullptr;

    /// Its own, and those for reading its inputs and writing its outputs.
    std::vector<Parameter> allParameters() const;
};

const std::vector<Operator>& operators();

/// @throws InvalidArgument, with a suggestion.
const Operator& findOperator(const std::string& name);

/// @throws InvalidArgument
void checkInputCount(const Operator& op, size_t inputs);

/// Reads one of the operator's inputs.
Source readSource(const Operator& op, const std::filesystem::path& path, const Arguments& arguments,
                  const Context& context);

/// The name that errors about the work get: that of the only input, or none.
std::string subjectOf(const Operator& op, const Call& call);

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

/// The same pointer, which also keeps alive what its object refers to.
template <class Object>
std::shared_ptr<Object> holding(const std::shared_ptr<Object>& object, std::shared_ptr<const void> needed) {
    return {std::make_shared<std::pair<std::shared_ptr<const void>, std::shared_ptr<Object>>>(
                std::move(needed), object),
            object.get()};
}

}  // namespace vdbtools::ops
