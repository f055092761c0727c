// The Point Cloud Library's format: text, binary, or LZF-compressed with each field's values together.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

struct PcdField {
    std::string name;
    Scalar type;
    size_t count = 1;
    size_t offset = 0;  ///< Bytes before it in a point.
};

struct PcdHeader {
    std::vector<PcdField> fields;
    Roles roles;
    size_t points = 0;
    std::string data;
};

void readFieldLine(const InputFile& file, const std::string& keyword, std::string_view line,
                   PcdHeader& header) {
    constexpr size_t kMostValues = 1 << 20;
    for (PcdField& field : header.fields) {
        if (keyword == "size") field.type.size = takeCount(file, line);
        if (keyword == "count") field.count = takeCount(file, line);
        if (keyword == "type") {
            const std::string_view type = takeWord(line);
            if (type != "F" && type != "I" && type != "U")
                file.failAt(line, "a field's TYPE is not F, I or U");
            field.type.kind = type[0];
        }
        if (field.type.size > 8 || !std::has_single_bit(field.type.size) || field.count < 1 ||
            field.count > kMostValues) {
            file.failAt(line, "a field's SIZE or COUNT is impossible");
        }
    }
}

PcdHeader takePcdHeader(const InputFile& file, std::string_view& text) {
    PcdHeader header;
    size_t area = 1;
    std::optional<size_t> points;
    while (header.data.empty()) {
        if (text.empty()) file.fail("the file is cut short: its header has no DATA line");
        std::string_view line = withoutComment(takeLine(text));
        const std::string keyword = lowerCase(takeWord(line));
        while ((keyword == "fields" || keyword == "columns") && !line.empty()) {
            const std::string_view name = takeWord(line);
            header.roles.assign(name, header.fields.size());
            header.fields.push_back({std::string(name), {}});
        }
        if (keyword == "size" || keyword == "type" || keyword == "count")
            readFieldLine(file, keyword, line, header);
        if (keyword == "width" || keyword == "height") area *= takeCount(file, line);
        if (keyword == "points") points = takeCount(file, line);
        if (keyword == "data") header.data = lowerCase(takeWord(line));
    }
    if (!header.roles.hasPositions()) file.fail("its FIELDS have no x, y and z");
    for (const PcdField& field : header.fields) {
        if (field.type.kind == 'F' && field.type.size < 4 && field.name != "_")
            file.fail("floats of fewer than four bytes are not read");
    }
    header.points = points.value_or(area);
    return header;
}

/// An LZF stream is runs of literal bytes, and references back into what is already unpacked.
std::string unpack(const InputFile& file, std::string_view body) {
    const auto take = [&](size_t count) {
        if (count > body.size()) file.fail("the file is cut short within its compressed data");
        const std::string_view taken = body.substr(0, count);
        body.remove_prefix(count);
        return taken;
    };
    const auto takeByte = [&]() -> size_t { return static_cast<std::uint8_t>(take(1)[0]); };
    const size_t packedSize = loadAs<std::uint32_t>(take(4).data());
    const size_t size = loadAs<std::uint32_t>(take(4).data());
    body = take(packedSize);
    file.context().requireMemory(static_cast<double>(size), "reading " + file.path().string());
    std::string bytes;
    while (!body.empty() && bytes.size() < size) {
        const size_t control = takeByte();
        if (control < 32) {
            bytes += take(control + 1);
            continue;
        }
        const size_t length = 2 + (control >> 5) + (control >> 5 == 7 ? takeByte() : 0);
        const size_t back = 1 + ((control & 31) << 8) + takeByte();
        if (back > bytes.size()) file.fail("its compressed data is damaged");
        for (size_t i = 0; i < length; ++i) bytes += bytes[bytes.size() - back];
    }
    return bytes;
}

/// PCL packs a colour's bytes into one field of four, which it often calls a float. In text, that is either
/// the whole number or the float of the same bits.
void addPackedColours(const Attribute& packed, Attributes& columns) {
    std::vector<std::uint32_t> bits(packed.rows());
    forEach(bits.size(), kLightGrain, [&](size_t i) {
        if (packed.rowBytes() == 4) return void(bits[i] = loadAs<std::uint32_t>(packed.row(i)));
        const double number = packed.number(i);
        const bool whole = number == std::floor(number) && std::abs(number) < 0x1p32;
        bits[i] = whole ? static_cast<std::int64_t>(number)
                        : std::bit_cast<std::uint32_t>(static_cast<float>(number));
    });
    for (int k = 0; k < (packed.name == "rgba" ? 4 : 3); ++k) {
        const detail::StoredColumn channel{
            reinterpret_cast<const char*>(bits.data()) + (k == 3 ? 3 : 2 - k), 4, {'U', 1}};
        columns.push_back(channel.read(std::array{"red", "green", "blue", "alpha"}[k], bits.size()));
    }
}

Model readPcdModel(const InputFile& file, const ReadOptions& /*options*/) {
    std::string_view body = file.text();
    PcdHeader header = takePcdHeader(file, body);
    const bool byField = header.data == "binary_compressed";
    const std::vector<PcdField> declared = header.fields;
    Buffer<double> numbers;
    std::string unpacked;
    if (header.data == "ascii") {
        numbers = parseNumberRows(file, body).numbers;
        body = {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double)};
        for (PcdField& field : header.fields) field.type = {'F', sizeof(double)};
    } else if (byField) {
        body = unpacked = unpack(file, body);
    } else if (header.data != "binary") {
        file.fail(fmt::format("'{}' is not a kind of PCD DATA", excerpt(header.data)));
    }

    size_t pointBytes = 0;
    for (PcdField& field : header.fields)
        field.offset = std::exchange(pointBytes, pointBytes + field.type.size * field.count);
    const size_t present = body.size() / std::max<size_t>(pointBytes, 1);
    if (header.points > present) file.failShort("point", present, header.points);
    std::vector<detail::StoredColumn> stored;
    for (const PcdField& field : header.fields) {
        stored.push_back(
            {body.data() + field.offset * (byField ? header.points : std::min<size_t>(header.points, 1)),
             byField ? field.type.size * field.count : pointBytes, field.type});
    }
    Points points = header.roles.allocate(file, header.points);
    forEach(header.points, kLightGrain, [&](size_t i) {
        header.roles.fill(
            points, i, [&](int k) { return stored[k].scalar.load(stored[k].first + i * stored[k].stride); });
    });
    Attributes columns;
    for (size_t k = 0; k < declared.size() && header.points > 0; ++k) {
        const PcdField& field = declared[k];
        if (header.roles.uses(k) || field.name == "_") continue;
        file.requireRoom(static_cast<double>(header.points), field.count * sizeof(double));
        const Attribute column = stored[k].read(field.name, header.points, static_cast<int>(field.count));
        const bool packed =
            matchesPattern("rgb,rgba", field.name) && field.count == 1 && field.type.size == 4;
        packed ? addPackedColours(column, columns)
               : columns.push_back(column.convertedTo(detail::numberTypeOf(field.type)));
    }
    return Model::of(std::move(points), detail::groupedColumns(std::move(columns)));
}

void writePcd(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
              const Context& context) {
    std::vector<detail::Column> columns = detail::columnsOf(positions);
    for (Attribute one : attributes) {
        if (one.name == "N") one.name = "normal";
        if (one.name == "Cd") {
            const Attribute bytes = detail::colourBytes(one);
            one = Attribute("rgb", NumberType::Float, 1, bytes.rows());
            forEach(one.rows(), kLightGrain,
                    [&](size_t i) { *std::reverse_copy(bytes.row(i), bytes.row(i) + 3, one.row(i)) = 0; });
        }
        std::ranges::move(detail::columnsOf({one}), std::back_inserter(columns));
    }
    std::array<std::string, 4> lines{"FIELDS", "SIZE", "TYPE", "COUNT"};
    for (const detail::Column& column : columns) {
        lines[0] += " " + column.name;
        lines[1] += fmt::format(" {}", column.bytes());
        lines[2] += !column.values.isWhole()                            ? " F"
                    : nameOfType(column.values.type()).starts_with('u') ? " U"
                                                                        : " I";
        lines[3] += " 1";
    }
    file.write(
        fmt::format("# .PCD v0.7, from vdbtools\nVERSION 0.7\n{0}\nWIDTH {1}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 "
                    "0 0\nPOINTS {1}\nDATA binary\n",
                    fmt::join(lines, "\n"), positions.size()));
    detail::writeBinaryRows(file, columns, context);
}

}  // namespace

Points readPcd(const InputFile& file) {
    return readPcdModel(file, {}).points.take();
}

namespace detail {

Format pcdFormat() {
    return {.name = "PCD",
            .extensions = {".pcd"},
            .holds = "points",
            .attributes = "*",
            .test =
                [](const Probe& probe) {
                    return matchIf(matchesPattern("version,fields,columns", probe.keyword) &&
                                   probe.mentions("\ndata"));
                },
            .read = readPcdModel,
            .writePoints = writePcd};
}

}  // namespace detail
}  // namespace vdbtools
