#pragma once

// The one way in which an operator is run, for the command line, recipes and Python.

#include "ops/framework/outputs.h"

namespace vdbtools::ops {

struct Operands {
    std::vector<Model> inputs{};
    std::map<std::string, Model> files{};  ///< As in Call.
    std::function<Model(size_t input)> readLater{};
};

/// One call of an operator, with all that its result may refer to.
class Invocation {
public:
    /// `read` is called once the options have been checked.
    /// @throws InvalidArgument; BadInput if an input is of a kind that the operator does not take.
    Invocation(const Operator& called, const std::function<Operands()>& read, Arguments given, Context used,
               const OutputNeeds& needs);
    Invocation(const Operator& called, const Operands& operands, const OptionTexts& given, Context used,
               const OutputNeeds& needs);
    Invocation(const Invocation&) = delete;
    Invocation& operator=(const Invocation&) = delete;

    void run();

    /// The result, with those of the inputs' attributes and grids that --attributes picks there.
    const Model& model(const Arguments& picking);
    const Model& model() { return model(arguments); }

    /// Returns the report, with what was written.
    Report write(Outputs& outputs);

    /// Gives errors the name of the only input.
    template <class Work>
    auto named(const Work& work) const {
        return withNameInErrors(subject_, work);
    }

    const Operator& op;
    Context context;
    Arguments arguments;
    Call call;
    Result result{};

private:
    Model carried(const Model& made, const std::string& pattern);

    std::string subject_;
    bool guarded_ = false;
    std::map<std::pair<std::string, double>, Model> carried_;  ///< By --attributes and --max-error.
};

/// Reads one of the operator's inputs.
Model readInput(const Operator& op, const std::filesystem::path& path, const Arguments& arguments,
                const Context& context);

/// @throws InvalidArgument if the operator needs an output and has none, or the reverse.
void requireOutputs(const Operator& op, const std::vector<std::filesystem::path>& outputs);

/// Reads the inputs, runs the operator and writes the outputs: all of them, or none. With `keepGoing`, an
/// operator that reads its inputs in turn gets no grids for one that cannot be read, and the report lists
/// that as failed. Without `measured`, the report may lack the result's measures, which saves their time.
Report runOperator(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const Arguments& arguments,
                   const Context& context, bool keepGoing = false, bool measured = true);

}  // namespace vdbtools::ops
