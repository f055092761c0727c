#include "ops/operator.h"

#include <fmt/format.h>

#include "ops/outputs.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::ops {
namespace {

std::vector<Parameter> inputParameters() {
    return {{.name = "columns",
             .kind = Kind::Text,
             .valueName = "NAMES",
             .help = "What a point table's columns are, such as x,y,z,_,nx,ny,nz. By default its header or "
                     "its values tell."},
            {.name = "grid",
             .kind = Kind::Text,
             .valueName = "NAME",
             .help = "The grid to read from a .vdb that has several."},
            {.name = "isovalue",
             .kind = Kind::Number,
             .valueName = "X",
             .help = "The density at a fog volume's surface. By default half its greatest."}};
}

/// Errors about a shape do not know the file that it came from.
template <class Work>
auto naming(const std::vector<std::filesystem::path>& inputs, const Work& work) {
    const auto named = [&](const Error& error) {
        return inputs.size() == 1 ? fmt::format("{}: {}", inputs[0].string(), error.what())
                                  : std::string(error.what());
    };
    try {
        return work();
    } catch (const EmptyResult& error) {
        throw EmptyResult(named(error));
    } catch (const BadInput& error) {
        throw BadInput(named(error));
    } catch (const TooLarge& error) {
        throw TooLarge(named(error));
    }
}

}  // namespace

const Mesh& Solid::surface(const Context& context) {
    if (!mesh) mesh = meshGrid(grid.value(), context);
    if (mesh->triangles.empty())
        throw EmptyResult("there is no surface, because no voxel of the grid is inside");
    return *mesh;
}

std::vector<Parameter> Operator::allParameters() const {
    std::vector<Parameter> all = parameters;
    std::ranges::move(inputParameters(), std::back_inserter(all));
    if (makesSolid) std::ranges::move(outputParameters(), std::back_inserter(all));
    return all;
}

const Operator& findOperator(const std::string& name) {
    std::vector<std::string> names;
    for (const Operator& op : operators()) {
        if (op.name == name) return op;
        names.push_back(op.name);
    }
    const std::string hint = suggestion(name, names);
    throw InvalidArgument(
        fmt::format("there is no operator '{}'{}", name,
                    hint.empty() ? fmt::format(", only {}", fmt::join(names, ", ")) : hint));
}

Report runOperator(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const Arguments& arguments,
                   const Context& context) {
    if (inputs.size() != op.inputs.size()) {
        throw InvalidArgument(fmt::format("{} takes {}, but got {}; as in: vdbtools {} {}", op.name,
                                          counted(op.inputs.size(), "input file"), inputs.size(), op.name,
                                          op.example));
    }
    if (op.makesSolid == outputs.empty()) {
        throw InvalidArgument(fmt::format("{} {}; as in: vdbtools {} {}", op.name,
                                          op.makesSolid ? "needs an output" : "writes no output", op.name,
                                          op.example));
    }
    Outputs files(outputs, arguments);
    Call call{{}, arguments, context};
    const ReadOptions options{arguments.text("columns"), arguments.text("grid"),
                              arguments.number("isovalue")};
    for (const std::filesystem::path& input : inputs)
        call.inputs.push_back(readShape(input, options, context));
    return naming(inputs, [&] {
        Result result = op.run(std::move(call));
        if (result.solid) files.write(*result.solid, context);
        return result.report;
    });
}

}  // namespace vdbtools::ops
