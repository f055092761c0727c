#include "ops/cli/shell_support.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/cli/command_line.h"
#include "ops/cli/option_rows.h"

namespace vdbtools::cli {
namespace {

std::string aliasOf(const ops::Operator& op) {
    std::string alias = "vdb_" + op.name;
    std::ranges::replace(alias, '-', '_');
    return alias;
}

/// One line of text. The mark at its start keeps a dot there from being a request.
std::string roffLine(std::string_view text) {
    std::string line = R"(\&)";
    for (const char c : text)
        line += c == '-' ? R"(\-)" : c == '\\' ? R"(\e)" : c == '|' ? R"(|\:)" : std::string{c};
    return line + "\n";
}

std::string roffTable(const Rows& rows) {
    std::string text;
    for (const Row& row : rows) text += ".TP\n.B\n" + roffLine(row.term) + roffLine(row.meaning);
    return text;
}

std::string manualPage(const std::string& name, const std::string& summary, const std::string& synopsis,
                       const std::string& body) {
    return fmt::format(
        ".TH {0} 1 \"\" \"vdbtools {1}\"\n.ad l\n.nh\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}{4}"
        ".SH \"EXIT STATUS\"\n0 on success, 1 for bad input or failed work, and 2 for bad usage.\n",
        name, VDBTOOLS_VERSION, summary, roffLine(synopsis), body);
}

}  // namespace

std::string programManual() {
    Rows rows;
    for (const ops::Operator& op : ops::operators())
        rows.push_back({op.name, fmt::format("{} See {}(1).", op.summary, aliasOf(op))});
    return manualPage(
        "vdbtools", "Volumetric tools on OpenVDB.", "vdbtools OPERATOR INPUT... -o OUTPUT [options]",
        ".SH OPERATORS\n" + roffTable(rows) + ".SH OPTIONS\n" + roffTable(rowsFor(commonParameters())));
}

std::string operatorManual(const ops::Operator& op) {
    std::string body = fmt::format(".SH DESCRIPTION\n{}.SH EXAMPLE\n{}.SH OPTIONS\n", roffLine(op.details),
                                   roffLine(aliasOf(op) + " " + op.example));
    for (const auto& [heading, rows] : sectionsFor(op, /*all=*/true))
        body += fmt::format(".SS {}\n{}", heading, roffTable(rows));
    return manualPage(aliasOf(op), op.summary, usage(op), body + ".SH \"SEE ALSO\"\nvdbtools(1)\n");
}

std::string bashCompletion() {
    std::string names;
    std::string aliases;
    std::string options;
    std::string choices;
    for (const ops::Operator& op : ops::operators()) {
        names.append(" ").append(op.name);
        aliases.append(" ").append(aliasOf(op));
        options += fmt::format("            {}) words='--help{}", op.name, op.writes ? " --output" : "");
        for (const ops::Parameter& parameter : everyParameterOf(op)) {
            options += " --" + parameter.name;
            if (!parameter.choices.empty())
                choices += fmt::format("            '{} --{}') words='{}' ;;\n", op.name, parameter.name,
                                       fmt::join(parameter.choices, " "));
        }
        options += "' ;;\n";
    }
    return fmt::format(R"(_vdbtools() {{
    local word=${{COMP_WORDS[COMP_CWORD]}} operator=${{COMP_WORDS[0]##*/}} words=
    if [[ $operator == vdb_* ]]; then
        operator=${{operator#vdb_}}
        operator=${{operator//_/-}}
    else
        operator=${{COMP_WORDS[1]}}
    fi
    if [[ $COMP_CWORD == 1 && ${{COMP_WORDS[0]##*/}} != vdb_* ]]; then
        words='--help --version{}'
    elif [[ $word == -* ]]; then
        case $operator in
{}        esac
    else
        case "$operator ${{COMP_WORDS[COMP_CWORD - 1]}}" in
{}        esac
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _vdbtools vdbtools{}
)",
                       names, options, choices, aliases);
}

}  // namespace vdbtools::cli
