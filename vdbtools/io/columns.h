#pragma once

// Attributes as the named columns of single numbers that PLY, PCD, LAS and tables have.

#include "vdbtools/core/attributes.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools::detail {

/// Lower-case letters and digits alone. A unit, as in "X (mm)", is passed over.
std::string lettersOfName(std::string_view name);

NumberType numberTypeOf(Scalar scalar);

/// Numbers of one type that lie `stride` bytes apart.
struct StoredColumn {
    const char* first;
    size_t stride;
    Scalar scalar;
    bool bigEndian = false;

    Attribute read(std::string name, size_t rows, int width = 1) const;
};

/// Joins red, green and blue into `Cd` from 0 to 1, vx, vy and vz into `v`, s and t into `uv`, and NAME_x,
/// NAME_y and NAME_z into NAME. A name that repeats gets a number.
Attributes groupedColumns(Attributes columns);

/// From 0 to 1. Whole numbers beyond 1 are out of 255, or if they exceed that, out of 65535.
Attribute coloursOf(const Attribute& red, const Attribute& green, const Attribute& blue);

inline std::uint8_t colourByte(double channel) {
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is positive, and lround() is a slow call.
    return channel > 0 ? static_cast<std::uint8_t>(std::min(channel, 1.0) * 255 + 0.5) : 0;
}

/// `Cd` as bytes. One that has fewer than three numbers is grey.
Attribute colourBytes(const Attribute& colours);

/// One number of each row of an attribute.
struct Column {
    std::string name;
    Attribute values;
    int component = 0;
    bool needsPoint = false;  ///< In text, lest it read back as whole numbers, which are never interpolated.

    size_t bytes() const { return values.rowBytes() / values.width(); }

    /// These store a row's number, and move past it. Text has enough digits to read back the same.
    void put(char*& to, size_t row) const;
    void print(char*& to, size_t row) const;

    static constexpr size_t kLongestText = 32;
};

/// The reverse of groupedColumns(), with colours as bytes, `N` as nx, ny and nz, and `pscale` as radius. A
/// name loses what would make it two words, a comment or a spreadsheet's formula.
std::vector<Column> columnsOf(const Attributes& attributes);

/// x, y and z, as floats if those suffice.
std::vector<Column> columnsOf(std::span<const Vec3> positions);

/// Writes the numbers of each row side by side, as they are stored.
void writeBinaryRows(OutputFile& file, const std::vector<Column>& columns, const Context& context);

/// Writes a line for each row.
void writeTextRows(OutputFile& file, const std::vector<Column>& columns, std::string_view prefix,
                   char separator, const Context& context);

}  // namespace vdbtools::detail
