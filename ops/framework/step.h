#pragma once

// Operators whose inputs and results stay in memory, for recipes and Python.

#include "ops/framework/runner.h"

namespace vdbtools::ops {

inline constexpr OutputNeeds kPrintsAlone{.prints = true, .others = false, .meshes = false, .grids = false};

/// What suits an operator whose outputs are not known yet.
OutputNeeds anyOutputOf(const Operator& op);

/// An operator with its inputs and options. It runs when something is first asked of it, and again only for
/// an output that the first run cannot serve. It serves one caller at a time.
class Step {
public:
    /// @throws InvalidArgument
    Step(const Operator& op, Operands operands, OptionTexts given, Context context);

    const Report& report();
    bool hasRun() const { return last_ != nullptr; }

    /// Writes all the outputs or none, and returns the report. `more` has further options for them.
    Report write(const std::vector<std::filesystem::path>& outputs, const OptionTexts& more = {});

    /// The form in which the result goes on to another operator.
    ModelKind passes();

    /// The result, as the next operator would read it from a file. But where no option asks for voxels,
    /// scenes stay scenes, and the operator does not run.
    Model passOn();

    /// For Model::drawing; empty unless it makes a microstructure and no option asks for voxels. It is
    /// independent of this step.
    std::function<Printable(const Context&)> drawing() const;

    /// What a .vdb would hold, and what a mesh file would.
    GridSet grids();
    Model surface();

    const Model& model() { return anyInvocation().model(); }

private:
    Invocation& invocation(const OutputNeeds& needs);
    Invocation& anyInvocation() { return invocation(anyOutputOf(op_)); }
    bool asksForVoxels() const;
    std::optional<Scene> field() const;

    const Operator& op_;
    std::shared_ptr<const Operands> operands_;
    OptionTexts given_;
    Context context_;
    Arguments arguments_;
    std::unique_ptr<Invocation> last_;
};

}  // namespace vdbtools::ops
