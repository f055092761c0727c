// Tables of points: XYZ, PTS, CSV, PWN and their kin.

#include <fmt/format.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/points/table_layout.h"

namespace vdbtools {
namespace {

/// A column that has no role.
struct SpareColumn {
    size_t index = 0;
    Buffer<double> numbers{};
    bool fractions = false;  ///< Or missing values.
    bool words = false;

    void add(const TableCells& cells) {
        const std::string_view cell = index < cells.size() ? cells[index] : std::string_view();
        const std::optional<double> number = cell.empty() || words ? NAN : parseNumber(cell);
        words = words || !number;
        fractions = fractions || cell.empty() ||
                    std::ranges::any_of(cell, [](char c) { return c == '.' || c == ',' || c > '9'; });
        numbers.push_back(number.value_or(NAN));
    }
};

struct TablePart {
    std::vector<SpareColumn> spare;
    std::vector<Vec3> positions;
    std::vector<Vec3f> normals;
    std::vector<float> radii;
    size_t announced = 0;  ///< A .pts file has a count before each of its scans.
    size_t summaries = 0;
};

double numberIn(const InputFile& file, std::string_view cell) {
    const std::optional<double> number = cell.empty() ? std::nan("") : parseNumber(cell);
    if (!number) file.failAt(cell, fmt::format("'{}' is not a number", excerpt(cell)));
    return *number;
}

Vec3 tripleIn(const InputFile& file, const TableCells& cells, const int* columns) {
    Vec3 triple;
    for (int axis = 0; axis < 3; ++axis) triple[axis] = numberIn(file, cells[columns[axis]]);
    return triple;
}

bool isSummary(std::string_view label) {
    return !label.empty() && label[0] > '9' &&
           matchesPattern(
               "sum,total,totals,subtotal,grandtotal,mean,average,median,min,minimum,max,maximum,summe,"
               "gesamt",
               detail::lettersOfName(label));
}

/// The cells then refer to `rewritten`.
void dropThousands(std::string_view mark, TableCells& cells, std::vector<std::string>& rewritten) {
    rewritten.resize(cells.size());
    for (size_t i = 0; i < cells.size(); ++i) {
        if (std::optional<std::string> plain = detail::withoutThousands(cells[i], mark))
            cells[i] = rewritten[i] = std::move(*plain);
    }
}

/// A last row with no label may be a spreadsheet's sums.
bool endsInSums(const std::vector<Vec3>& rows) {
    constexpr size_t kFewestRows = 10;
    if (rows.size() < kFewestRows) return false;
    const std::span<const Vec3> others = std::span(rows).first(rows.size() - 1);
    const Vec3 sums = sumOver<Vec3>(others.size(), Vec3::Zero(), [&](size_t i) { return others[i]; });
    return rows.back().isApprox(sums, 1e-4) && !boundsOf(others).contains(sums);
}

TablePart parsePart(const InputFile& file, const TableLayout& layout, std::string_view text) {
    const auto& columns = layout.roles.columns;
    const size_t needed = 1 + *std::max_element(columns.begin(), columns.end());
    TablePart part;
    for (size_t i = 0; i < layout.names.size(); ++i) {
        if (!layout.roles.uses(i) && layout.names[i] != "_") part.spare.push_back({i});
    }
    TableCells cells;
    std::vector<std::string> rewritten;
    const bool holdsMark =
        text.find(layout.thousands == std::string_view(&layout.separator, 1) ? "\"" : layout.thousands) !=
        std::string::npos;
    while (!text.empty()) {
        const std::string_view line = takeRow(text);
        splitCells(line, layout.separator, cells);
        if (cells.empty() || line.starts_with('%') || line == "\x1A") continue;
        if (cells.size() == 1 && layout.announced > 0) {
            part.announced += takeCount(file, cells[0]);
            continue;
        }
        // Empty cells at the end of a row are missing values, if their separators are there.
        const bool padded = layout.separator != ' ' &&
                            static_cast<size_t>(std::ranges::count(line, layout.separator)) + 1 >= needed;
        if (cells.size() < needed && !padded) {
            file.failAt(line, fmt::format("the row has {} where {} are needed",
                                          counted(cells.size(), "value"), needed));
        }
        if (cells.size() < needed) cells.resize(needed);
        if (!layout.roles.uses(0) && isSummary(cells[0])) {
            ++part.summaries;
            continue;
        }
        if (!layout.thousands.empty() && holdsMark) dropThousands(layout.thousands, cells, rewritten);
        part.positions.push_back(tripleIn(file, cells, columns.data()));
        for (SpareColumn& column : part.spare) column.add(cells);
        if (layout.roles.hasNormals())
            part.normals.emplace_back(tripleIn(file, cells, &columns[3]).cast<float>());
        if (layout.roles.hasRadii())
            part.radii.push_back(static_cast<float>(numberIn(file, cells[columns[6]])));
    }
    return part;
}

/// One form of PWN lists all positions and then all normals.
void splitOffNormals(Points& points) {
    const size_t count = points.positions.size() / 2;
    for (size_t i = 0; i < count; ++i) points.normals.emplace_back(points.positions[count + i].cast<float>());
    points.positions.resize(count);
}

/// Whole numbers become integers, and others doubles.
Attributes attributesOf(const InputFile& file, const TableLayout& layout, std::vector<TablePart>& parts) {
    Attributes columns;
    for (size_t k = 0; !parts.empty() && k < parts[0].spare.size(); ++k) {
        std::vector<SpareColumn> pieces(parts.size());
        for (size_t i = 0; i < parts.size(); ++i) pieces[i] = std::move(parts[i].spare[k]);
        const size_t index = pieces[0].index;
        const std::string name =
            layout.names[index].empty() ? fmt::format("column{}", index + 1) : layout.names[index];
        if (std::ranges::any_of(pieces, &SpareColumn::words)) {
            file.context().note(fmt::format("{}: the column '{}' is left out, because it holds text",
                                            file.path().string(), excerpt(name)));
            continue;
        }
        Attribute column = Attribute::of<double>(name, concatenateMember(pieces, &SpareColumn::numbers));
        const auto range = column.range();
        if (!range) continue;
        const double greatest = std::max(-range->first, range->second);
        const bool whole = std::ranges::none_of(pieces, &SpareColumn::fractions);
        if (whole && greatest >= 0x1p53)
            file.warn(fmt::format("the numbers of the column '{}' are rounded beyond 2^53", excerpt(name)));
        columns.push_back(whole && greatest < 0x1p63
                              ? column.convertedTo(greatest < 0x1p31 ? NumberType::Int32 : NumberType::Int64)
                              : column);
    }
    return detail::groupedColumns(std::move(columns));
}

Model readTableModel(const InputFile& file, const ReadOptions& options) {
    const TableLayout layout = findTableLayout(file, options.columns);
    auto parts = parseInParallel<TablePart>(
        file, layout.body, [&](std::string_view text) { return parsePart(file, layout, text); });
    size_t announced = layout.announced;
    for (const TablePart& part : parts) announced += part.announced;
    Points points{concatenateMember(parts, &TablePart::positions),
                  concatenateMember(parts, &TablePart::normals), concatenateMember(parts, &TablePart::radii)};

    size_t summaries = sumOver(parts.size(), size_t{0}, [&](size_t i) { return parts[i].summaries; });
    const bool summed = announced == 0 && endsInSums(points.positions);
    if ((summaries += summed ? 1 : 0) > 0)
        file.warn(fmt::format("left out {} of sums or the like", counted(summaries, "row")));

    const size_t count = points.positions.size();
    if (count < announced) {
        file.fail(
            fmt::format("the file is cut short at point {} of the {} that it announces", count, announced));
    }
    if (layout.width == 3 && count == 2 * announced) {
        splitOffNormals(points);
        return Model::of(std::move(points));
    }
    if (announced > 0 && count > announced) {
        if (layout.width == 3 && extensionOf(file.path()) == ".pwn") {
            file.fail(
                fmt::format("it announces {} points, so it needs {} rows with their normals, but it has {}",
                            announced, 2 * announced, count));
        }
        file.warn(fmt::format("it announces {} points, but holds {}; all were read", announced, count));
    }
    Attributes attributes = attributesOf(file, layout, parts);
    if (!summed) return Model::of(std::move(points), std::move(attributes));
    const Indices kept = indicesWhere(count, [&](size_t i) { return i + 1 < count; });
    for (Attribute& one : attributes) one = one.picked(kept);
    points.positions.pop_back();
    if (!points.normals.empty()) points.normals.pop_back();
    if (!points.radii.empty()) points.radii.pop_back();
    return Model::of(std::move(points), std::move(attributes));
}

void writeTable(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                const Context& context) {
    std::vector<detail::Column> columns = detail::columnsOf(positions);
    std::ranges::move(detail::columnsOf(attributes), std::back_inserter(columns));
    const bool csv = extensionOf(file.path()) == ".csv";
    std::string header = csv ? "" : "# ";
    for (const detail::Column& column : columns)
        header += column.name + (&column == &columns.back() ? '\n' : csv ? ',' : ' ');
    // Many readers of .xyz want bare rows, but nothing else tells radii from intensities.
    if (csv || attributes.size() > selected(attributes, "N").size()) file.write(header);
    detail::writeTextRows(file, columns, "", csv ? ',' : ' ', context);
}

}  // namespace

Points readTable(const InputFile& file, std::string_view columns) {
    return readTableModel(file, {std::string(columns)}).points.take();
}

namespace detail {

Format tableFormat() {
    return {.name = "point tables",
            .extensions = {".xyz", ".csv"},
            .holds = "points",
            .attributes = "*",
            .test = [](const Probe& probe) { return probe.binary ? Match::No : Match::Perhaps; },
            .read = readTableModel,
            .writePoints = writeTable};
}

}  // namespace detail

}  // namespace vdbtools
