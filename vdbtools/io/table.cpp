// Tables of points: XYZ, PTS, CSV, PWN and their kin.

#include <fmt/format.h>

#include "vdbtools/io/table_layout.h"

namespace vdbtools {
namespace {

struct TablePart {
    std::vector<Vec3> positions;
    std::vector<Vec3f> normals;
    std::vector<float> radii;
    size_t announced = 0;  ///< A .pts file has a count before each of its scans.
};

double numberIn(const InputFile& file, std::string_view cell) {
    const std::optional<double> number = cell.empty() ? std::nan("") : parseNumber(cell);
    if (!number) file.failAt(cell, fmt::format("'{}' is not a number", excerpt(cell)));
    return *number;
}

Vec3 tripleIn(const InputFile& file, const Cells& cells, const int* columns) {
    Vec3 triple;
    for (int axis = 0; axis < 3; ++axis) triple[axis] = numberIn(file, cells[columns[axis]]);
    return triple;
}

TablePart parsePart(const InputFile& file, const TableLayout& layout, std::string_view text) {
    const auto& columns = layout.roles.columns;
    const size_t needed = 1 + *std::max_element(columns.begin(), columns.end());
    TablePart part;
    Cells cells;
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
        part.positions.push_back(tripleIn(file, cells, columns.data()));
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

}  // namespace

Points readTable(const InputFile& file, std::string_view columns) {
    const TableLayout layout = findTableLayout(file, columns);
    auto parts = parseInParallel<TablePart>(
        file, layout.body, [&](std::string_view text) { return parsePart(file, layout, text); });
    size_t announced = layout.announced;
    for (const TablePart& part : parts) announced += part.announced;
    Points points{concatenateMember(parts, &TablePart::positions),
                  concatenateMember(parts, &TablePart::normals), concatenateMember(parts, &TablePart::radii)};

    const size_t count = points.positions.size();
    if (count < announced) {
        file.fail(
            fmt::format("the file is cut short at point {} of the {} that it announces", count, announced));
    }
    if (layout.width == 3 && count == 2 * announced) {
        splitOffNormals(points);
    } else if (announced > 0 && count > announced) {
        if (layout.width == 3 && extensionOf(file.path()) == ".pwn") {
            file.fail(
                fmt::format("it announces {} points, so it needs {} rows with their normals, but it has {}",
                            announced, 2 * announced, count));
        }
        file.warn(fmt::format("it announces {} points, but holds {}; all were read", announced, count));
    }
    return points;
}

}  // namespace vdbtools
