#include "ops/cli/help.h"

#include <fmt/format.h>

#include "ops/cli/command_line.h"
#include "ops/inputs.h"
#include "ops/outputs.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::cli {
namespace {

struct Row {
    std::string term;
    std::string meaning;
};

using Rows = std::vector<Row>;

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

/// Fills lines that start at column `indent`.
std::string wrapped(std::string_view text, size_t indent) {
    constexpr size_t kWidth = 80;
    std::string lines;
    size_t column = indent;
    for (std::string_view word = takeWord(text); !word.empty(); word = takeWord(text)) {
        if (column > indent) {
            const bool fits = column + word.size() < kWidth;
            lines += fits ? " " : fmt::format("\n{:{}}", "", indent);
            column = fits ? column + 1 : indent;
        }
        lines += word;
        column += word.size();
    }
    return lines;
}

std::string plainTable(const Rows& rows) {
    constexpr size_t kIndent = 22;
    std::string text;
    for (const Row& row : rows) {
        const std::string term = "  " + row.term;
        text += term.size() + 1 < kIndent ? fmt::format("{:{}}", term, kIndent)
                                          : fmt::format("{}\n{:{}}", term, "", kIndent);
        text += wrapped(row.meaning, kIndent) + "\n";
    }
    return text;
}

std::string markdownTable(const Rows& rows) {
    std::string text = "| argument | meaning |\n|---|---|\n";
    for (const Row& row : rows) {
        text += "| `";
        for (const char c : row.term) text += c == '|' ? "\\|" : std::string(1, c);
        text += fmt::format("` | {} |\n", row.meaning);
    }
    return text;
}

}  // namespace

std::string programHelp() {
    Rows rows;
    for (const ops::Operator& op : ops::operators()) rows.push_back({op.name, op.summary});
    const ops::Operator& first = ops::operators().front();
    return fmt::format(
        "Volumetric tools on OpenVDB.\n\nUsage: vdbtools OPERATOR INPUT... -o OUTPUT "
        "[options]\n\nOperators:\n{}\n"
        "Example:\n  vdbtools {} {}\n\n"
        "'vdbtools OPERATOR --help' gives an operator's options, and 'vdbtools --reference'\nthose of all. "
        "Each operator is also the command vdb_OPERATOR.\n",
        plainTable(rows), first.name, first.example);
}

std::string operatorHelp(const ops::Operator& op) {
    std::vector<ops::Parameter> reading = ops::inputParameters();
    std::erase_if(reading, [&](const auto& shared) {
        return std::ranges::count(op.parameters, shared.name, &ops::Parameter::name) > 0;
    });
    return fmt::format(
        "{}\n\nUsage: {}\n\nExample:\n  vdbtools {} {}\n\nArguments:\n{}\nFor inputs:\n{}{}\nFor every "
        "operator:\n{}",
        wrapped(op.summary + " " + op.details, 0), usage(op), op.name, op.example, plainTable(rowsFor(op)),
        plainTable(rowsFor(reading)),
        op.writes ? fmt::format("\nFor outputs:\n{}\nFor prints:\n{}", plainTable(outputRows()),
                                plainTable(rowsFor(ops::printParameters())))
                  : "",
        plainTable(rowsFor(commonParameters())));
}

std::string referencePage() {
    std::string page =
        "# Operators\n\n`vdbtools --reference` writes this page from the operators' declarations.\n";
    for (const ops::Operator& op : ops::operators()) {
        page += fmt::format("\n## {}\n\n{} {}\n\n    vdbtools {} {}\n\n{}", op.name, op.summary, op.details,
                            op.name, op.example, markdownTable(rowsFor(op)));
    }
    return fmt::format(
        "{}\n## For inputs\n\n{}\n## For outputs\n\n{}\n## For prints\n\n{}\n## For every operator\n\n{}",
        page, markdownTable(rowsFor(ops::inputParameters())), markdownTable(outputRows()),
        markdownTable(rowsFor(ops::printParameters())), markdownTable(rowsFor(commonParameters())));
}

}  // namespace vdbtools::cli
