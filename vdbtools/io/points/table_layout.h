#pragma once

// Works out how a table of points is written, and what its columns mean.

#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {

using TableCells = std::vector<std::string_view>;

/// Like takeLine(), but it keeps a leading tab, which may follow an empty cell.
inline std::string_view takeRow(std::string_view& text) {
    const char* start = text.data();
    const std::string_view line = takeLine(text);
    return line.empty() ? line : std::string_view(start, line.data() + line.size());
}

/// Splits a line at `separator`, where a space stands for any run of blanks. Quotes are removed, as are a
/// comment and empty cells at the end.
void splitCells(std::string_view line, char separator, TableCells& cells);

struct TableLayout {
    std::string_view body;  ///< From the first row of data on.
    char separator = ' ';
    Roles roles;
    size_t width = 0;                  ///< Cells in the first row.
    size_t announced = 0;              ///< The count that precedes the data, if there is one.
    std::vector<std::string> names{};  ///< Of the columns, as given or guessed. "_" is to be passed over.
    std::string_view thousands{};  ///< The sign that is not its decimal one, if the rows show which that is.
};

/// @throws BadInput if there is no table, or if its columns are ambiguous and `columns` is empty.
TableLayout findTableLayout(const InputFile& file, std::string_view columns);

/// Its released name. Another header has that name too, which the namespace allows.
inline namespace released_table {
using Cells = TableCells;
}

}  // namespace vdbtools
