#pragma once

#include "ops/framework/parameter.h"
#include "ops/framework/report.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/model/carry.h"
#include "vdbtools/model/solid.h"

namespace vdbtools::ops {

using detail::withNameInErrors;

/// The runner gives the model the attributes, the other grids and the frame of the inputs.
struct Result {
    Report report;
    Model model{};  ///< Its kind is the form in which it goes on to another operator.
    /// Makes the result's attributes of each input's, of which some may be null. By default each place takes
    /// the nearest that there are.
    std::function<AttributeFieldPtr(std::vector<AttributeFieldPtr>)> follow{};
    bool moved = false;       ///< So that the other grids no longer lie where it does.
    bool keepsGrids = false;  ///< Its own grids include the input's others.
    /// Had prints been wanted, there would be a better way to them than the grid.
    bool bodyOnRequest = false;
    double volumeScale = 1;  ///< What the operator meant to multiply the volume by.
    bool complete = false;   ///< The runner adds nothing to it.
};

/// An operator's grid, for many processes to make.
struct BrickedResult {
    BrickedPtr solid;
    std::shared_ptr<const Report> report{};  ///< What is known once it has been directed.
};

/// The kinds of output that a result will go to. For prints alone, an operator need make no grid.
struct OutputNeeds {
    bool prints = false;
    bool others = true;
    bool beams = false;  ///< One of the others could hold them.
    bool meshes = true;  ///< One of the others is a mesh.
    bool grids = true;   ///< One of the others is made from the solid's grid.

    // Known only where the outputs are.

    bool meshSurely = false;  ///< A mesh will be written.
    bool gridsAlone = false;  ///< All that will be written is made from the grid.
    bool report = true;       ///< Someone will see the report, or the warnings that rest on its measures.
};

/// What an operator's function gets. Its inputs are read already, so they may as well come from memory.
struct Call {
    std::vector<Model> inputs;
    const Arguments& arguments;
    const Context& context;
    OutputNeeds needs{};
    std::map<std::string, Model> files{};  ///< By option, what stands in for the file that it names.
    std::map<size_t, Solid> converted{};
    /// If there is one, the inputs have only their names, and this reads them.
    std::function<Model(size_t input)> readLater{};

    /// For an operator that reads its inputs in turn. It keeps none that it has had to read.
    Model opened(size_t input) const { return readLater ? readLater(input) : inputs.at(input); }

    /// An input's mesh, which the input gives up unless its attributes will need it.
    Lazy<Mesh> takeMesh(size_t input);

    /// An input as a solid, which is made once, and takes its mesh.
    /// @throws BadInput
    const Solid& solid(size_t input);
    std::vector<Solid> solids();
};

/// Only an operator's last input may be other than One.
enum class Count { One, Optional, OneOrMore, Any };

/// The kinds of model that an input may be. The runner refuses others.
enum class Takes {
    Solid,   ///< All but points.
    Points,  ///< Or a mesh. Point grids become points, as they do for the next.
    Anything,
    AsStored,  ///< Anything, with point grids left as grids.
    Scene,
    Tubes,  ///< Or a solid. A table is read as centre lines, whatever its name.
    Name,   ///< It is not read: the operator gets its name alone.
};

struct Input {
    std::string name;
    std::string help;
    Takes takes = Takes::Solid;
    Count count = Count::One;
    /// How its attributes reach the result if it is points. None: it hands nothing on, whatever it is.
    std::optional<PointValues> gives = PointValues::Nearest;
};

/// What an operator's result is, above all.
enum class ResultKind {
    Solid,
    Anything,  ///< It depends on the input.
    Points,
    Mesh,
    Print,
    Microstructure,  ///< A solid that prints draw far better than a grid holds it.
    Picture,
};

/// What an operator works on, by which the help groups them.
enum class Family { Solids, SolidsAndVolumes, Volumes, Points, Structures, Files };

/// The work for one frame of a sequence.
struct FrameJob {
    int frame;
    std::vector<int> inputFrames;  ///< Each input is read at each of these.
    OptionTexts options{};
};

/// An operator's result as a scene of its inputs, unless the options ask for what no scene can do.
using Formula = std::optional<Scene> (*)(const std::vector<Scene>& operands, const Call& call);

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
    ResultKind makes = ResultKind::Solid;

    // The rest is optional.

    /// Refuses options that contradict each other or the outputs. The call has no inputs.
    void (*check)(const Call& call) = nullptr;

    /// With it, inputs that are all scenes give a scene, and nothing is sampled until an output needs that.
    Formula formula = nullptr;

    /// Its grid, for many processes to make a brick at a time.
    BrickedResult (*bricks)(Call& call) = nullptr;

    /// Whether the result should have the volume and the pieces of the first input. The runner warns if it
    /// has not.
    bool conserves = false;

    Family family = Family::Solids;

    /// It takes any number of inputs through Call::opened(), and so may be given all frames of a sequence.
    bool readsInTurn = false;

    /// For a sequence: the options that must be the same for every frame, fitted to the inputs of all.
    OptionTexts (*settle)(const Call& call) = nullptr;

    /// For a sequence whose frames need other frames of the input. It takes the options that it has used out
    /// of `given`, or returns no jobs.
    std::vector<FrameJob> (*schedule)(const std::vector<std::filesystem::path>& inputs,
                                      const std::vector<int>& frames, OptionTexts& given,
                                      const Arguments& arguments) = nullptr;

    /// Its own, and those for reading its inputs and writing its outputs.
    std::vector<Parameter> allParameters() const;
};

const std::vector<Operator>& operators();

/// @throws InvalidArgument, with a suggestion.
const Operator& findOperator(const std::string& name);

/// @throws InvalidArgument
void checkInputCount(const Operator& op, size_t inputs);

/// The same pointer, which also keeps alive what its object refers to.
template <class Object>
std::shared_ptr<Object> keepingAlive(const std::shared_ptr<Object>& object,
                                     std::shared_ptr<const void> needed) {
    return {std::make_shared<std::pair<std::shared_ptr<const void>, std::shared_ptr<Object>>>(
                std::move(needed), object),
            object.get()};
}

}  // namespace vdbtools::ops
