#include "ops/cli/help.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/cli/command_line.h"
#include "ops/cli/option_rows.h"
#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/recipe/sequence.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::cli {
namespace {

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

std::string formatTable() {
    std::string text = "| format | read | written as | holds | attributes |\n|---|---|---|---|---|\n";
    for (const detail::Format& format : detail::formats()) {
        text += fmt::format("| {} | {} | {} | {} | {} |\n", format.name,
                            format.read != nullptr ? "yes" : "no", fmt::join(format.extensions, " "),
                            format.holds, format.attributes == "*" ? "all" : format.attributes);
    }
    return text;
}

}  // namespace

std::string programHelp() {
    constexpr std::array kHeadings{"Solids",
                                   "Solids, or with --grids, volumes",
                                   "Volumes: smoke, fire, velocities and labels",
                                   "Points",
                                   "Structures and prints",
                                   "Any file"};
    std::string groups;
    for (size_t family = 0; family < kHeadings.size(); ++family) {
        Rows rows;
        for (const ops::Operator& op : ops::operators()) {
            if (op.family == static_cast<ops::Family>(family)) rows.push_back({op.name, op.summary});
        }
        groups += fmt::format("{}:\n{}\n", kHeadings[family], plainTable(rows));
    }
    const ops::Operator& first = ops::operators().front();
    return fmt::format(
        "Volumetric tools on OpenVDB.\n\nUsage: vdbtools OPERATOR INPUT... -o OUTPUT "
        "[options]\n\n{}"
        "Example:\n  vdbtools {} {}\n\n"
        "'vdbtools OPERATOR --help' gives an operator's options, and 'vdbtools --reference'\nthose of all. "
        "Each operator is also the command vdb_OPERATOR.\n",
        groups, first.name, first.example);
}

std::string operatorHelp(const ops::Operator& op, bool all) {
    std::string text = fmt::format("{}\n\nUsage: {}\n\nExample:\n  vdbtools {} {}\n",
                                   wrapped(op.summary + " " + op.details, 0), usage(op), op.name, op.example);
    for (const auto& [heading, rows] : sectionsFor(op, all))
        text += fmt::format("\n{}:\n{}", heading, plainTable(rows));
    if (!all && op.inputs[0].takes != ops::Takes::Name)
        text += "\n--help-all also lists the options for rarer kinds of input and output.\n";
    return text;
}

std::string referencePage() {
    std::string page =
        "# Operators\n\n`vdbtools --reference` writes this page from the operators' declarations.\n";
    for (const ops::Operator& op : ops::operators()) {
        page += fmt::format("\n## {}\n\n{} {}\n\n    vdbtools {} {}\n\n{}", op.name, op.summary, op.details,
                            op.name, op.example, markdownTable(rowsFor(op)));
    }
    return fmt::format(
        "{}\n## For inputs\n\n{}\n## For outputs\n\n{}\n## For prints\n\n{}\n## For sequences\n\n{}\n## For "
        "every operator\n\n{}\n## "
        "Formats\n\n{}",
        page, markdownTable(rowsFor(ops::inputParameters())), markdownTable(outputRows()),
        markdownTable(rowsFor(ops::printParameters())), markdownTable(rowsFor(ops::sequenceParameters())),
        markdownTable(rowsFor(commonParameters())), formatTable());
}

}  // namespace vdbtools::cli
