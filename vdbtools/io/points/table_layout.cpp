#include "vdbtools/io/points/table_layout.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

constexpr std::string_view kAdvice =
    "name the columns with --columns, such as --columns x,y,z,_,_,_,nx,ny,nz";

size_t countNumbers(const TableCells& cells) {
    return std::ranges::count_if(cells, [](std::string_view cell) { return parseNumber(cell).has_value(); });
}

/// Under such a header, most of a row may be text, as in a solver's report.
bool namesAxesAmong(size_t columns, std::string_view header, char separator) {
    TableCells names;
    splitCells(header, separator, names);
    Roles roles;
    for (size_t i = 0; i < names.size(); ++i) roles.assign(names[i], i);
    return separator != ' ' && names.size() == columns && roles.hasPositions();
}

/// The separator under which the line is a row of data, if it is one. The comma comes last, so that it is
/// a decimal sign wherever it can be. `before` are the lines before it.
std::optional<char> separatorOf(std::string_view line, std::span<const std::string_view> before) {
    constexpr size_t kHeaderLines = 3;  // With units or a blank line under the names.
    const std::string_view above = before.empty() ? "" : before.back();
    const std::span headers = before.last(std::min(before.size(), kHeaderLines));
    TableCells cells;
    for (const char separator : {';', '|', '\t', ' ', ','}) {
        splitCells(line, separator, cells);
        const size_t numbers = countNumbers(cells);
        const auto endsInComma = [](std::string_view cell) {
            return cell.ends_with(',') || cell.starts_with(',');
        };
        const auto empty = static_cast<size_t>(std::ranges::count(cells, std::string_view()));
        if (numbers < 3 || std::ranges::any_of(cells, endsInComma)) continue;
        const auto heads = [&](std::string_view header) {
            return namesAxesAmong(cells.size(), header, separator);
        };
        if (2 * numbers <= cells.size() - empty && std::ranges::none_of(headers, heads)) continue;
        if (separator != '\t') return separator;
        // Under a header with a name for each column, two tabs have a missing value between them.
        const auto tabs = std::ranges::count(line, '\t');
        if (tabs >= 3 && std::ranges::count(above, '\t') >= tabs && above.find("\t\t") == std::string::npos)
            return '\t';
        // Otherwise tabs may only align the columns, and then separate like spaces.
        const bool padded = empty > 0 || trim(line).find(' ') != std::string::npos;
        return padded && numbers + empty == cells.size() ? ' ' : separator;
    }
    return std::nullopt;
}

/// "x" for a name such as "X Location (m)" or a surveyor's "E", and "nx" for "Surface normal X".
std::string axisInPhrase(std::string_view name) {
    std::string phrase = lowerCase(name.substr(0, name.find_first_of("([")));
    std::ranges::replace_if(
        phrase, [](char c) { return c < 'a' || c > 'z'; }, ' ');
    std::string_view rest = trim(phrase);
    if (rest == "e" || rest == "n") return rest == "e" ? "x" : "y";
    if (rest == "h" || rest == "height") return "z";
    const std::string prefix = phrase.find("norm") != std::string::npos ? "n" : "";
    while (!rest.empty()) {
        const std::string_view word = takeWord(rest);
        if (word == "x" || word == "y" || word == "z") return prefix + word[0];
    }
    return "";
}

/// A data frame saved without names is headed 0, 1, 2.
bool numbersItsColumns(const TableCells& cells, std::string_view nextRow) {
    const size_t first = !cells.empty() && cells[0].empty() ? 1 : 0;
    for (size_t i = first; i < cells.size(); ++i) {
        if (cells[i] != std::to_string(i - first)) return false;
    }
    return first == 1 || nextRow.find('.') != std::string::npos;
}

/// The columns' names, if the line has those of x, y and z.
std::optional<Roles> parseHeader(std::string_view line, TableLayout& layout) {
    const char separator = layout.separator;
    line = trim(line.substr(std::min(line.size(), line.find_first_not_of("#/%"))));
    TableCells names;
    for (const char tried : {separator, ',', ';', '\t', ' '}) {
        splitCells(line, tried, names);
        std::erase_if(names,
                      [](std::string_view name) { return name.starts_with('(') || name.starts_with('['); });
        Roles roles;
        for (size_t i = 0; i < names.size(); ++i) roles.assign(names[i], i);
        for (size_t i = 0; i < names.size(); ++i) roles.assign(axisInPhrase(names[i]), i);
        // A title may mention x, y and z too, but not in as many words as there are columns.
        const bool fits = names.size() == layout.width || (tried != ' ' && tried == separator);
        if (!roles.hasPositions() || !fits) continue;
        layout.names = {names.begin(), names.end()};
        return roles;
    }
    return std::nullopt;
}

Roles parseColumns(std::string_view columns, TableLayout& layout) {
    TableCells names;
    splitCells(columns, columns.find(',') != std::string::npos ? ',' : ' ', names);
    Roles roles;
    for (size_t i = 0; i < names.size(); ++i) roles.assign(names[i], i);
    layout.names = {names.begin(), names.end()};
    const bool someNormals = std::max({roles.columns[3], roles.columns[4], roles.columns[5]}) >= 0;
    if (!roles.hasPositions() || someNormals != roles.hasNormals()) {
        throw InvalidArgument(
            fmt::format("--columns '{}' must name x, y and z, and all or none of nx, ny and nz", columns));
    }
    return roles;
}

/// Rows from all over the table, the first ones among them. What is no number is NaN.
Eigen::MatrixXd sampleRows(const TableLayout& layout) {
    constexpr size_t kPlaces = 64;
    constexpr int kRowsEach = 16;
    // A row has at least a byte for each cell.
    Eigen::MatrixXd rows(std::min(kPlaces * kRowsEach, layout.body.size() / layout.width + 1), layout.width);
    Eigen::Index count = 0;
    TableCells cells;
    std::string_view text = layout.body;
    for (size_t place = 0; place < kPlaces; ++place) {
        const size_t left = layout.body.size() - layout.body.size() / kPlaces * place;
        if (left < text.size()) {
            text.remove_prefix(text.size() - left);
            takeLine(text);
        }
        for (int taken = 0; taken < kRowsEach && !text.empty(); ++taken) {
            splitCells(takeRow(text), layout.separator, cells);
            if (cells.size() != layout.width) continue;
            for (Eigen::Index i = 0; i < rows.cols(); ++i)
                rows(count, i) = parseNumber(cells[i]).value_or(std::nan(""));
            ++count;
        }
    }
    return rows.topRows(count);
}

/// Normals point both ways along some axis, and colours are never negative.
bool areNormals(const Eigen::MatrixXd& triple, bool unitLength) {
    const Eigen::ArrayXd lengths = triple.rowwise().norm();
    const Eigen::Index signedAxes =
        ((triple.array() < 0).colwise().any() && (triple.array() > 0).colwise().any()).count();
    if (!unitLength && signedAxes == 3) return true;
    return (triple.array() < 0).any() &&
           10 * ((lengths - 1).abs() < 0.02).count() >= 9 * (lengths > 0).count();
}

/// How many columns before the coordinates hold names, numbers of the rows, or indices.
int countLabelColumns(const Eigen::MatrixXd& rows) {
    const auto isWhole = [&](int column) {
        return (rows.col(column).array() == rows.col(column).array().round()).all();
    };
    const auto isLabel = [&](int column) {
        const Eigen::ArrayXd values = rows.col(column);
        const Eigen::Index n = values.size();
        return values.isNaN().all() ||
               (n >= 4 && isWhole(column) && (values.tail(n - 1) > values.head(n - 1)).all());
    };
    int labels = 0;
    while (labels + 3 < rows.cols() && isLabel(labels)) ++labels;
    // One or two columns of whole numbers before three of fractions are indices, unless normals follow.
    int end = labels;
    while (end < labels + 2 && end + 3 < rows.cols() && isWhole(end)) ++end;
    if (rows.rows() < 8 || isWhole(end) || isWhole(end + 1) || isWhole(end + 2)) return labels;
    return rows.cols() >= labels + 6 && areNormals(rows.middleCols(labels + 3, 3), true) ? labels : end;
}

Roles guessRoles(const InputFile& file, const TableLayout& layout) {
    const Eigen::MatrixXd rows = sampleRows(layout);
    const auto width = static_cast<int>(layout.width);
    const int first = countLabelColumns(rows);
    if (first > 0)
        file.warn(
            fmt::format("x, y and z were taken from columns {} to {}, since those before look like labels; "
                        "--columns overrides that",
                        first + 1, first + 3));
    Roles roles{{first, first + 1, first + 2, -1, -1, -1, -1}};
    for (int column = first + 3; column + 3 <= width; ++column) {
        if (!areNormals(rows.middleCols(column, 3), width > first + 6)) continue;
        if (roles.hasNormals()) {
            file.fail(fmt::format("the normals could start in column {} or in column {}; {}",
                                  roles.columns[3] + 1, column + 1, kAdvice));
        }
        for (int axis = 0; axis < 3; ++axis) roles.columns[3 + axis] = column + axis;
    }
    return roles;
}

/// The last three spare columns that could be a colour are one, and a constant 255 after them is its opacity.
/// Scanners put an intensity straight after z.
std::vector<std::string> guessNames(const InputFile& file, const TableLayout& layout) {
    std::vector<std::string> names;
    for (size_t i = 0; i < layout.width; ++i)
        names.push_back(layout.roles.uses(i) ? "_" : fmt::format("column{}", i + 1));
    if (std::ranges::count(names, "_") == std::ssize(names)) return names;
    const Eigen::MatrixXd rows = sampleRows(layout);
    const int after = layout.roles.columns[2] + 1;
    int last = static_cast<int>(layout.width) - 1;
    if (last >= after + 3 && names[last] != "_" && (rows.col(last).array() == 255).all())
        names[last--] = "alpha";
    for (int first = last - 2; first >= after && rows.rows() > 0; --first) {
        const Eigen::ArrayXXd three = rows.middleCols(first, 3);
        const bool unitLength = ((three.matrix().rowwise().norm().array() - 1).abs() < 0.02).all();
        const bool colours = (three >= 0).all() && !unitLength &&
                             ((three <= 1).all() || (three <= 255 && three == three.round()).all());
        if (!colours || std::count(&names[first], &names[first] + 3, "_") > 0) continue;
        std::ranges::copy(std::array{"red", "green", "blue"}, &names[first]);
        file.context().note(
            fmt::format("{}: took columns {} to {} for colours", file.path().string(), first + 1, first + 3));
        if (first == after + 1 && names[after] != "_") names[after] = "intensity";
        break;
    }
    return names;
}

/// "1,5,2,25,3,75" may be three numbers with decimal commas, or six.
void refuseSplitDecimals(const InputFile& file, const TableLayout& layout) {
    if (layout.separator != ',' || layout.width % 6 != 0) return;
    if (layout.body.substr(0, 4096).find_first_of(".\"") != std::string::npos) return;
    const Eigen::MatrixXd rows = sampleRows(layout);
    const bool fractions = (rows(Eigen::all, Eigen::seq(1, Eigen::last, 2)).array() >= 0).all();
    const auto rest = rows.middleCols(3, 3).array();
    if (fractions && !(rest >= 0 && rest <= 255).all()) {
        file.failAt(layout.body,
                    "commas seem to be both separators and decimal signs; save the table with semicolons, "
                    "or, if these are whole numbers, name them with --columns");
    }
}

/// "1,200" is twelve hundred among numbers like 0.75, and so is "1.200" among those like 0,75.
std::string_view markOfThousands(const TableLayout& layout) {
    std::array<bool, 2> isDecimal{};
    constexpr std::array<std::string_view, 2> kMarks{",", "."};
    TableCells cells;
    for (std::string_view text = layout.body.substr(0, 1 << 16); text.find('\n') != std::string::npos;) {
        splitCells(takeRow(text), layout.separator, cells);
        for (const std::string_view cell : cells) {
            const size_t last = cell.find_last_of(".,");
            if (last != std::string::npos && parseNumber(cell) &&
                !detail::withoutThousands(cell, cell.substr(last, 1)))
                isDecimal[cell[last] == '.' ? 1 : 0] = true;
        }
    }
    return isDecimal[0] == isDecimal[1] ? "" : kMarks[isDecimal[0] ? 1 : 0];
}

/// Only units and comments stand between a header and the data. So the data starts at the first line after it
/// that has two numbers, even if that is no sound row: the error then names it.
void startAfterHeader(const InputFile& file, std::vector<std::string_view>& preamble, TableLayout& layout) {
    TableLayout trial = layout;
    TableCells cells;
    const auto header = std::find_if(preamble.rbegin(), preamble.rend(),
                                     [&](std::string_view line) { return parseHeader(line, trial); });
    const auto isRow = [&](std::string_view line) {
        splitCells(line, layout.separator, cells);
        return !line.starts_with('%') && countNumbers(cells) >= 2;
    };
    if (header == preamble.rend()) {
        // One or two may be titles.
        if (const auto rows = std::ranges::count_if(preamble, isRow); rows > 2)
            file.warn(fmt::format(
                "took {} lines that hold numbers for titles, because they are no rows like those that follow",
                rows));
        return;
    }
    const auto first = std::find_if(header.base(), preamble.end(), isRow);
    if (first == preamble.end()) return;
    layout.body = {first->data(), layout.body.end()};
    preamble.erase(first, preamble.end());
}

bool isHeaderAlone(std::string_view line) {
    return std::ranges::any_of(std::string_view(",;\t "), [&](char separator) {
        TableLayout trial;
        TableCells names;
        splitCells(line, trial.separator = separator, names);
        trial.width = names.size();
        return parseHeader(line, trial).has_value();
    });
}

}  // namespace

void splitCells(std::string_view line, char separator, TableCells& cells) {
    cells.clear();
    while (!line.empty()) {
        std::string_view cell;
        while (line.starts_with(' ')) line.remove_prefix(1);
        if (separator == ' ') {
            cell = takeWord(line);
        } else {
            const size_t quoted = line.starts_with('"') ? line.find('"', 1) : 0;
            const size_t end = std::min(line.size(), line.find(separator, quoted));
            cell = trim(line.substr(0, end));
            line.remove_prefix(std::min(line.size(), end + 1));
        }
        if (cell.starts_with("//") || (cell.starts_with('#') && !isSpreadsheetError(cell))) break;
        if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"')
            cell = trim(cell.substr(1, cell.size() - 2));
        const size_t comment = separator == ' ' ? std::string::npos : cell.find(" #");
        cells.push_back(trim(cell.substr(0, comment)));
        if (comment != std::string::npos) break;
    }
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

TableLayout findTableLayout(const InputFile& file, std::string_view columns) {
    TableLayout layout;
    std::vector<std::string_view> preamble;
    TableCells cells;
    for (std::string_view text = file.text(); layout.width == 0;) {
        if (text.empty() && preamble.size() == 1 && isHeaderAlone(preamble[0]))
            throw EmptyInput(file.path().string() + ": it has a header, but holds no points");
        if (text.empty())
            file.fail("it is in no known format, and no line of it is a row of three or more numbers");
        layout.body = text;
        const std::string_view line = takeRow(text);
        const std::optional<char> found = separatorOf(line, preamble);
        const char separator = found.value_or(' ');
        splitCells(line, separator, cells);
        // A title may be rich in numbers, but then the next row is unlike it.
        std::string_view ahead = text;
        TableCells next;
        const std::string_view nextRow = takeRow(ahead);
        splitCells(nextRow, separator, next);
        const bool title = countNumbers(cells) < cells.size() && !next.empty() &&
                           (next.size() != cells.size() || countNumbers(next) < 3);
        if (found && !line.starts_with('%') && !title &&
            !(separator == ',' && numbersItsColumns(cells, nextRow))) {
            layout.separator = separator;
            layout.width = cells.size();
        } else {
            preamble.push_back(line);
        }
    }

    startAfterHeader(file, preamble, layout);
    layout.thousands = markOfThousands(layout);
    std::optional<Roles> named;
    bool headed = false;
    for (const std::string_view line : preamble) {
        if (const auto header = parseHeader(line, layout)) named = header;
        splitCells(line, layout.separator, cells);
        headed = headed || cells.size() == layout.width;
        const double count = cells.size() == 1 ? parseNumber(cells[0]).value_or(0) : 0;
        if (count >= 1 && count < 1e19) layout.announced = static_cast<size_t>(count);
    }
    if (!columns.empty()) named = parseColumns(columns, layout);
    if (!named) refuseSplitDecimals(file, layout);
    layout.roles = named ? *named : guessRoles(file, layout);
    if (!named) layout.names = guessNames(file, layout);
    if (!named && headed && layout.width > 3 && layout.roles.columns[0] == 0) {
        file.warn(
            "its header names no x, y and z, so the first three columns were taken; --columns overrides "
            "that");
    }
    return layout;
}

}  // namespace vdbtools
