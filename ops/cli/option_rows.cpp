#include "ops/cli/option_rows.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/cli/command_line.h"
#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"

#include "ops/recipe/sequence.h"

namespace vdbtools::cli {
namespace {

/// A pattern of the shared options that an operator's usual inputs and outputs have no use for.
std::string seldomUsedBy(const ops::Operator& op) {
    using ops::Takes;
    const Takes takes = op.inputs[0].takes;
    std::string pattern = takes == Takes::Scene                            ? "columns"
                          : takes == Takes::Solid || takes == Takes::Tubes ? "columns,frame"
                                                                           : "frame";
    if (takes == Takes::Points || takes == Takes::Scene)
        pattern += ",isovalue,spacing,series,label,smooth-mask";
    if (takes == Takes::Scene) pattern += ",grid";
    if (op.family == ops::Family::Volumes)
        pattern +=
            ",voxel-size,resolution,grid,isovalue,spacing,columns,attributes,max-error,form,fog,color-by,"
            "half-width,fill-interior,name,vertex-normals,fps,series,label,smooth-mask";
    if (op.makes == ops::ResultKind::Picture) pattern += ",compression";
    if (op.makes == ops::ResultKind::Points || op.makes == ops::ResultKind::Print)
        pattern += ",max-error,form,fog,half-width,fill-interior,name,vertex-normals";
    return pattern;
}

}  // namespace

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
        const std::string name = input.name + (input.count >= ops::Count::OneOrMore ? "..." : "");
        line += input.count == ops::Count::Optional || input.count == ops::Count::Any ? " [" + name + "]"
                                                                                      : " " + name;
    }
    return line + (op.writes ? " -o OUTPUT [options]" : " [options]");
}

std::vector<std::pair<std::string, Rows>> sectionsFor(const ops::Operator& op, bool all) {
    std::vector<std::pair<std::string, Rows>> sections{{"Arguments", rowsFor(op)}};
    const auto add = [&, seldom = seldomUsedBy(op)](const char* heading, Rows rows) {
        std::erase_if(rows, [&](const Row& row) {
            const std::string name = row.term.substr(2, row.term.find(' ') - 2);
            return std::ranges::count(op.parameters, name, &ops::Parameter::name) > 0 ||
                   (!all && matchesPattern(seldom, name));
        });
        if (!rows.empty()) sections.emplace_back(heading, std::move(rows));
    };
    const bool reads = op.inputs[0].takes != ops::Takes::Name;
    const bool prints = op.makes == ops::ResultKind::Print || op.makes == ops::ResultKind::Microstructure;
    if (reads) add("For inputs", rowsFor(ops::inputParameters()));
    if (op.writes) {
        Rows rows = outputRows();
        if (!all && op.family == ops::Family::Volumes)
            rows[0].meaning = op.makes == ops::ResultKind::Picture
                                  ? "A .png."
                                  : "May be repeated. A .vdb or .nvdb holds all grids, an image volume such "
                                    "as .nrrd holds one, and a .png is a preview.";
        add("For outputs", rows);
    }
    if (op.writes && (all || prints)) add("For prints", rowsFor(ops::printParameters()));
    if (reads) add("For sequences", rowsFor(ops::sequenceParameters()));
    sections.emplace_back("For every operator", rowsFor(commonParameters()));
    return sections;
}

}  // namespace vdbtools::cli
