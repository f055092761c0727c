// The Point Cloud Library's format: text, binary, or LZF-compressed with each field's values together.

#include <fmt/format.h>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

struct PcdField {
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
            header.roles.assign(takeWord(line), header.fields.size());
            header.fields.emplace_back();
        }
        if (keyword == "size" || keyword == "type" || keyword == "count")
            readFieldLine(file, keyword, line, header);
        if (keyword == "width" || keyword == "height") area *= takeCount(file, line);
        if (keyword == "points") points = takeCount(file, line);
        if (keyword == "data") header.data = lowerCase(takeWord(line));
    }
    if (!header.roles.hasPositions()) file.fail("its FIELDS have no x, y and z");
    for (const int column : header.roles.columns) {
        if (column >= 0 && header.fields[column].type.kind == 'F' && header.fields[column].type.size < 4) {
            file.fail("floats of fewer than four bytes are not read");
        }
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

}  // namespace

Points readPcd(const InputFile& file) {
    std::string_view body = file.text();
    PcdHeader header = takePcdHeader(file, body);
    const bool byField = header.data == "binary_compressed";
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
    if (header.points > present) {
        file.fail(fmt::format("the file is cut short at point {} of the {} that its header announces",
                              present, header.points));
    }
    Points points = header.roles.allocate(file, header.points);
    forEach(header.points, kLightGrain, [&](size_t i) {
        header.roles.fill(points, i, [&](int column) {
            const PcdField& field = header.fields[column];
            return field.type.load(
                &body[byField ? field.offset * header.points + i * field.type.size * field.count
                              : i * pointBytes + field.offset]);
        });
    });
    return points;
}

}  // namespace vdbtools
