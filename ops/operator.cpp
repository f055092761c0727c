#include "ops/operator.h"

#include <fmt/format.h>

#include "ops/inputs.h"
#include "ops/outputs.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {
namespace {

void checkOutputCount(const Operator& op, size_t outputs) {
    if (op.writes != (outputs > 0)) {
        throw InvalidArgument(fmt::format("{} {}; as in: vdbtools {} {}", op.name,
                                          op.writes ? "needs an output" : "writes no output", op.name,
                                          op.example));
    }
}

/// Whoever writes over a .vdb may not expect to lose the rest of it.
void warnOfOtherGrids(const Source& first, const Product& product,
                      const std::vector<std::filesystem::path>& outputs, const Context& context) {
    const auto* grids = std::get_if<GridSet>(&first.contents);
    const auto isVdb = [](const std::filesystem::path& path) {
        return path == "-" || extensionOf(path) == ".vdb";
    };
    if (grids == nullptr || grids->size() < 2 || product.grids || std::ranges::none_of(outputs, isVdb))
        return;
    context.warn(fmt::format("{} has several grids ({}), and the output holds only the result", first.name,
                             fmt::join(grids->names(), ", ")));
}

}  // namespace

std::vector<Parameter> Operator::allParameters() const {
    std::vector<Parameter> all = parameters;
    if (inputs[0].byName) return all;
    for (Parameter& shared : inputParameters()) {
        if (std::ranges::count(parameters, shared.name, &Parameter::name) == 0)
            all.push_back(std::move(shared));
    }
    if (!writes) return all;
    std::ranges::move(outputParameters(), std::back_inserter(all));
    std::ranges::move(printParameters(), std::back_inserter(all));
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

void checkInputCount(const Operator& op, size_t inputs) {
    const Count last = op.inputs.back().count;
    const size_t least = op.inputs.size() - (last == Count::Optional ? 1 : 0);
    if (inputs < least || (inputs > op.inputs.size() && last != Count::OneOrMore)) {
        throw InvalidArgument(fmt::format("{} takes {}{}, but got {}; as in: vdbtools {} {}", op.name,
                                          counted(least, "input file"),
                                          last == Count::One        ? ""
                                          : last == Count::Optional ? " or one more"
                                                                    : " or more",
                                          inputs, op.name, op.example));
    }
}

Source readSource(const Operator& op, const std::filesystem::path& path, const Arguments& arguments,
                  const Context& context) {
    if (op.inputs[0].byName) return {path, {}};
    ReadOptions reading = readOptionsOf(arguments);
    reading.tubes = op.inputs[0].tubes;
    return {path == "-" ? "standard input" : path, readContents(path, reading, context)};
}

std::string subjectOf(const Operator& op, const Call& call) {
    return call.inputs.size() == 1 && !op.inputs[0].byName ? call.inputs[0].name : "";
}

Report runOperator(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const Arguments& arguments,
                   const Context& context) {
    checkInputCount(op, inputs.size());
    checkOutputCount(op, outputs.size());
    if (std::ranges::count(inputs, "-") > 1) throw InvalidArgument("only one input can be standard input");
    std::optional<Outputs> files;
    if (op.writes) files.emplace(outputs, arguments, context);
    Call call{{}, arguments, context, files ? wantsOf(outputs, arguments) : Wants()};
    if (op.check != nullptr) op.check(call);
    for (const std::filesystem::path& input : inputs)
        call.inputs.push_back(readSource(op, input, arguments, context));
    return naming(subjectOf(op, call), [&] {
        Result result = op.run(call);
        warnOfOtherGrids(call.inputs[0], result.product, outputs, context);
        const auto written = files ? files->write(result, context) : outputs;
        result.report.emplace("outputs", written);
        return result.report;
    });
}

}  // namespace vdbtools::ops
