#include "ops/framework/operator.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {

Lazy<Mesh> Call::takeMesh(size_t input) {
    return inputs[input].ownAttributes().empty() ? std::exchange(inputs[input].mesh, {}) : inputs[input].mesh;
}

const Solid& Call::solid(size_t input) {
    if (converted.contains(input)) return converted.at(input);
    Model model = inputs.at(input);
    takeMesh(input);
    return converted.try_emplace(input, std::move(model), solidOptionsOf(*this), context).first->second;
}

std::vector<Solid> Call::solids() {
    std::vector<Solid> all;
    while (all.size() < inputs.size()) all.push_back(solid(all.size()));
    return all;
}

std::vector<Parameter> Operator::allParameters() const {
    std::vector<Parameter> all = parameters;
    if (inputs[0].takes == Takes::Name) return all;
    const auto add = [&](const std::vector<Parameter>& shared) {
        std::ranges::copy_if(shared, std::back_inserter(all), [&](const Parameter& one) {
            return std::ranges::count(parameters, one.name, &Parameter::name) == 0;
        });
    };
    add(inputParameters());
    if (!writes) return all;
    add(outputParameters());
    add(printParameters());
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
    const size_t least = op.inputs.size() - (last == Count::Optional || last == Count::Any ? 1 : 0);
    if (inputs < least || (inputs > op.inputs.size() && last < Count::OneOrMore)) {
        throw InvalidArgument(fmt::format("{} takes {}{}, but got {}; as in: vdbtools {} {}", op.name,
                                          counted(least, "input file"),
                                          last == Count::One        ? ""
                                          : last == Count::Optional ? " or one more"
                                                                    : " or more",
                                          inputs, op.name, op.example));
    }
}

}  // namespace vdbtools::ops
