// Centre lines as a table of points with radii, as VMTK and 3D Slicer export them.

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/points/table_layout.h"
#include "vdbtools/io/scene/tube_formats.h"

namespace vdbtools::detail {
namespace {

const Attribute* columnLike(const Attributes& columns, std::string_view pattern) {
    const auto found = std::ranges::find_if(columns, [&](const Attribute& one) {
        return one.width() == 1 && matchesPattern(pattern, lettersOfName(one.name));
    });
    return found == columns.end() ? nullptr : &*found;
}

std::vector<double> radiiInTable(const InputFile& file, const Model& table) {
    std::vector<double> radii(table.points->radii.begin(), table.points->radii.end());
    if (!radii.empty()) return radii;
    const Attribute* radius = columnLike(*table.attributes, "*radius*");
    const Attribute* column = radius != nullptr ? radius : columnLike(*table.attributes, "*diam*");
    if (column == nullptr && table.attributes->size() == 1)
        column = radius = columnLike(*table.attributes, "column*");
    if (column == nullptr)
        file.fail(
            "it holds no tubes: a table of centre lines needs a column named radius or diameter, which "
            "--columns can name");
    for (size_t i = 0; i < column->rows(); ++i)
        radii.push_back(column->number(i) / (radius != nullptr ? 1 : 2));
    return radii;
}

/// A line ends where its number changes, or else at a step that is far longer than those beside it, and than
/// the tube is wide.
std::vector<std::vector<std::uint32_t>> splitIntoLines(const CentreLines& lines, const Attribute* numbers) {
    constexpr double kJump = 5;
    const size_t count = lines.points.size();
    const auto step = [&](size_t to) {
        return to > 0 && to < count ? (lines.points[to] - lines.points[to - 1]).norm() : 0;
    };
    std::vector<std::vector<std::uint32_t>> polylines;
    for (std::uint32_t i = 0; i < count; ++i) {
        const bool starts =
            i == 0 ||
            (numbers != nullptr ? numbers->number(i) != numbers->number(i - 1)
                                : count > 3 && step(i) > kJump * std::max(step(i - 1), step(i + 1)) &&
                                      step(i) > lines.radii[i] + lines.radii[i - 1]);
        if (starts) polylines.emplace_back();
        polylines.back().push_back(i);
    }
    return polylines;
}

}  // namespace

bool isTableOfLines(const InputFile& file, const ReadOptions& options) {
    if (extensionOf(file.path()) == ".swc") return false;
    if (!options.columns.empty()) return true;
    const Context quiet = file.context().silenced();
    const InputFile head(file.path(), std::string(file.text().substr(0, 1 << 16)), quiet);
    try {
        const TableLayout layout = findTableLayout(head, {});
        const auto has = [&](std::string_view pattern) {
            return std::ranges::any_of(layout.names, [&](const std::string& name) {
                return matchesPattern(pattern, lettersOfName(name));
            });
        };
        constexpr size_t kSwcColumns = 7;
        return !has("*parent*,pid") &&
               (layout.width == 4 ||
                (has("*radius*,*diam*,r") && (layout.width < kSwcColumns || layout.roles.columns[0] != 2)));
    } catch (const BadInput&) {
        return false;
    }
}

Tubes readTableOfLines(const InputFile& file, const ReadOptions& options) {
    const Model table = formatNamedBy("a.csv")->read(file, options);
    CentreLines lines{table.points->positions, radiiInTable(file, table), {}};
    for (size_t i = 0; i < lines.points.size(); ++i) {
        if (!lines.points[i].allFinite()) file.fail(fmt::format("point {} is not finite", i + 1));
    }
    const auto polylines = splitIntoLines(
        lines,
        columnLike(*table.attributes, "line,branch,tube,*lineid*,branchid*,segment,segmentid*,cellid*"));
    file.context().note(fmt::format("{}: took its rows for {}", file.path().string(),
                                    counted(polylines.size(), "centre line")));
    linkLines(lines, polylines);
    try {
        return tubesAlong(std::move(lines), file.context());
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
}

}  // namespace vdbtools::detail
