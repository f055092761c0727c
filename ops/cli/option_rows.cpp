#include "ops/cli/option_rows.h"

#include <fmt/format.h>

#include "ops/cli/command_line.h"
#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"

namespace vdbtools::cli {

Rows rowsFor(const std::vector<ops::Parameter>& parameters) {
    Rows rows;
    for (const ops::Parameter& parameter : parameters) {
        Row& row = rows.emplace_back(Row{"--" + parameter.name, parameter.help});
        if (parameter.kind != ops::Kind::Flag)
            row.term += fmt::format(" {}{}", parameter.valueName, fmt::join(parameter.choices, "|"));
        if (!parameter.fallback.empty()) row.meaning += fmt::format(" Default: {}.", parameter.fallback);
        if (parameter.required) row.meaning += " Required.";
    }
    return rows;
}

Rows rowsFor(const ops::Operator& op) {
    Rows rows;
    for (const ops::Input& input : op.inputs) rows.push_back({input.name, input.help});
    std::ranges::move(rowsFor(op.parameters), std::back_inserter(rows));
    return rows;
}

Rows outputRows() {
    Rows rows{{"-o, --output FILE",
               fmt::format(
                   "May be repeated. The extension picks the form: {}. DIR/ is a folder of PNG slices, and - "
                   "streams a .vdb, as it does as an input.",
                   fmt::join(ops::outputExtensions(), " "))}};
    std::ranges::move(rowsFor(ops::outputParameters()), std::back_inserter(rows));
    return rows;
}

std::string usage(const ops::Operator& op) {
    std::string line = "vdbtools " + op.name;
    for (const ops::Input& input : op.inputs) {
        line += input.count == ops::Count::Optional ? " [" + input.name + "]" : " " + input.name;
        line += input.count == ops::Count::OneOrMore ? "..." : "";
    }
    return line + (op.writes ? " -o OUTPUT [options]" : " [options]");
}

std::vector<std::pair<std::string, Rows>> sectionsFor(const ops::Operator& op) {
    std::vector<std::pair<std::string, Rows>> sections{{"Arguments", rowsFor(op)}};
    std::vector<ops::Parameter> reading = ops::inputParameters();
    std::erase_if(reading, [&](const auto& shared) {
        return std::ranges::count(op.parameters, shared.name, &ops::Parameter::name) > 0;
    });
    if (op.inputs[0].takes != ops::Takes::Name) sections.emplace_back("For inputs", rowsFor(reading));
    if (op.writes)
        sections.insert(sections.end(),
                        {{"For outputs", outputRows()}, {"For prints", rowsFor(ops::printParameters())}});
    sections.emplace_back("For every operator", rowsFor(commonParameters()));
    return sections;
}

}  // namespace vdbtools::cli
