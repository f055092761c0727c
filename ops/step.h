#pragma once

// Operators whose inputs and results stay in memory, for recipes and Python.

#include "ops/operator.h"

namespace vdbtools::ops {

struct Operands {
    std::vector<Source> inputs{};
    std::map<std::string, Source> files{};  ///< As in Call.
};

/// One call of an operator, with all that its result may refer to.
struct Invocation {
    /// @throws InvalidArgument
    Invocation(const Operator& called, Operands operands, const Given& given, Context used,
               const Wants& wants);
    Invocation(const Invocation&) = delete;
    Invocation& operator=(const Invocation&) = delete;

    /// Gives errors the input's name.
    template <class Work>
    auto named(const Work& work) const {
        return naming(subjectOf(op, call), work);
    }

    const Operator& op;
    Context context;
    Arguments arguments;
    Call call;
    Result result{};
};

inline constexpr Wants kPrintsAlone{.prints = true, .others = false, .meshes = false, .grids = false};

/// What suits an operator whose outputs are not known yet.
Wants anyOutputOf(const Operator& op);

/// The form in which a result goes on to another operator.
enum class Passes { Points, Mesh, Beams, Image, Grids };

/// An operator with its inputs and options. It runs when something is first asked of it, and again only for
/// an output that the first run cannot serve. It serves one caller at a time.
class Step {
public:
    /// @throws InvalidArgument
    Step(const Operator& op, Operands operands, Given given, Context context);

    const Report& report();
    bool hasRun() const { return last_ != nullptr; }

    /// Writes all the outputs or none, and returns the report. `more` has further options for them.
    Report write(const std::vector<std::filesystem::path>& outputs, const Given& more = {});

    Passes passes();

    /// The result, as the next operator would read it from a file. But where no option asks for voxels,
    /// scenes stay scenes, and the operator does not run.
    Contents passOn();

    /// For Source::drawing; empty unless it makes a microstructure and no option asks for voxels. It is
    /// independent of this step.
    std::function<Printable(const Context&)> drawing() const;

    /// What a .vdb would hold, and what a mesh file would.
    GridSet grids();
    Mesh surface();

    const Product& product() { return anyInvocation().result.product; }

private:
    Invocation& invocation(const Wants& wants);
    Invocation& anyInvocation() { return invocation(anyOutputOf(op_)); }
    bool asksForVoxels() const;
    std::optional<Scene> field() const;

    const Operator& op_;
    std::shared_ptr<const Operands> operands_;
    Given given_;
    Context context_;
    Arguments arguments_;
    std::unique_ptr<Invocation> last_;
};

}  // namespace vdbtools::ops
