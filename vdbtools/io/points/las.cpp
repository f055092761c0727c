// ASPRS LAS 1.0 to 1.4. Every kind of point record starts with three scaled integers.

#include <fmt/format.h>

#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/points/las_layout.h"

namespace vdbtools::detail::las {

std::vector<LasField> lasFieldsOf(size_t kind) {
    const bool old = kind < 6;
    const Scalar byte{'U', 1};
    std::vector<LasField> fields{
        {"intensity", 12, {'U', 2}},
        {"return_number", 14, byte, 0, old ? 3 : 4},
        {"number_of_returns", 14, byte, old ? 3 : 4, old ? 3 : 4},
        {"classification", old ? 15U : 16U, byte, 0, old ? 5 : 0},
        {"synthetic", 15, byte, old ? 5 : 0, 1},
        {"key_point", 15, byte, old ? 6 : 1, 1},
        {"withheld", 15, byte, old ? 7 : 2, 1},
        {"scan_direction_flag", old ? 14U : 15U, byte, 6, 1},
        {"edge_of_flight_line", old ? 14U : 15U, byte, 7, 1},
        old ? LasField{"scan_angle_rank", 16, {'I', 1}} : LasField{"scan_angle", 18, {'I', 2}},
        {"user_data", 17},
        {"point_source_id", old ? 18U : 20U, {'U', 2}}};
    if (!old) fields.insert(fields.end(), {{"overlap", 15, byte, 3, 1}, {"scanner_channel", 15, byte, 4, 2}});
    if (kind != 0 && kind != 2) fields.push_back({"gps_time", old ? 20U : 22U, {'F', 8}});
    if (kind == 8 || kind == 10) fields.push_back({"nir", 36, {'U', 2}});
    return fields;
}

namespace {

/// The content of a variable-length record; empty if there is none such.
std::string_view variableRecord(std::string_view header, std::string_view user, std::uint16_t number) {
    std::string_view rest =
        header.substr(std::min<size_t>(header.size(), loadAs<std::uint16_t>(&header[kHeaderSize])));
    for (size_t left = loadAs<std::uint32_t>(&header[kVariableRecords]);
         left > 0 && rest.size() >= kRecordHeader; --left) {
        const std::string_view content = rest.substr(kRecordHeader, loadAs<std::uint16_t>(&rest[20]));
        if (rest.substr(2).starts_with(user) && loadAs<std::uint16_t>(&rest[18]) == number) return content;
        rest.remove_prefix(kRecordHeader + content.size());
    }
    return {};
}

/// A standard field that is zero throughout was not recorded, and is left out.
Attributes readLasColumns(const InputFile& file, size_t start, size_t stride, size_t count) {
    const size_t kind = static_cast<std::uint8_t>(file.bytes()[kRecordFormat]);
    if (count == 0 || kind >= kPointLength.size() || stride < kPointLength[kind]) return {};
    file.requireRoom(static_cast<double>(count), 2 * stride);
    const char* first = &file.bytes()[start];
    const auto isRecorded = [&](size_t offset, size_t size, int mask) {
        return countWhere(count, [&](size_t i) {
                   return std::any_of(first + i * stride + offset, first + i * stride + offset + size,
                                      [&](char c) { return (c & mask) != 0; });
               }) > 0;
    };
    Attributes columns;
    for (size_t k = 0;
         k < 3 && kColourAt[kind] > 0 && (k > 0 ? !columns.empty() : isRecorded(kColourAt[kind], 6, 255));
         ++k)
        columns.push_back(StoredColumn{first + kColourAt[kind] + 2 * k, stride, {'U', 2}}.read(
            std::array{"red", "green", "blue"}[k], count));
    for (const LasField& field : lasFieldsOf(kind)) {
        const int mask = field.bits > 0 ? (1 << field.bits) - 1 : 255;
        if (!isRecorded(field.offset, field.type.size, mask << field.shift)) continue;
        Attribute& column = columns.emplace_back(
            StoredColumn{first + field.offset, stride, field.type}.read(field.name, count));
        auto* bytes = column.numbers<std::uint8_t>();
        forEach(field.bits > 0 ? count : 0, kLightGrain,
                [&](size_t i) { bytes[i] = bytes[i] >> field.shift & mask; });
    }
    size_t offset = kPointLength[kind];
    for (std::string_view rest =
             variableRecord(file.bytes().substr(0, start), "LASF_Spec", kExtraBytesRecord);
         rest.size() >= kDescriptor; rest.remove_prefix(kDescriptor)) {
        // Types 1 to 10 are single numbers, and the next two tens are pairs and triples of them. Type 0 is
        // padding.
        const int type = static_cast<std::uint8_t>(rest[2]) - 1;
        const int flags = static_cast<std::uint8_t>(rest[3]);
        const Scalar scalar =
            type % 10 >= 8 ? Scalar{'F', type % 10 == 8 ? 4U : 8U}
                           : Scalar{type % 2 == 0 ? 'U' : 'I', size_t{1} << (std::max(type, 0) % 10 / 2)};
        const int width = type / 10 + 1;
        const size_t at = std::exchange(offset, offset + (type < 0 ? flags : width * scalar.size));
        if (offset > stride || width > 3) break;
        if (type < 0) continue;
        const std::string_view name = rest.substr(4, 32);
        Attribute& column = columns.emplace_back(StoredColumn{first + at, stride, scalar}.read(
            std::string(name.substr(0, name.find('\0'))), count, width));
        const bool scaled = (flags & 8) != 0;
        const bool shifted = (flags & 16) != 0;
        if (!scaled && !shifted) continue;
        column = column.convertedTo(NumberType::Double);
        forEach(count * width, kLightGrain, [&](size_t i) {
            double& value = column.numbers<double>()[i];
            value = value * (scaled ? loadAs<double>(&rest[112 + 8 * (i % width)]) : 1) +
                    (shifted ? loadAs<double>(&rest[136 + 8 * (i % width)]) : 0);
        });
    }
    return groupedColumns(std::move(columns));
}

Vec3 tripleAt(const char* at) {
    return {loadAs<double>(at), loadAs<double>(at + 8), loadAs<double>(at + 16)};
}

/// The specification asks that withheld points be treated as deleted.
void dropWithheld(const InputFile& file, Points& points, Attributes& attributes) {
    const Attribute* withheld = findAttribute(attributes, "withheld");
    if (withheld == nullptr) return;
    const Indices kept = indicesWhere(withheld->rows(), [&](size_t i) { return withheld->number(i) == 0; });
    file.warn(
        fmt::format("left out {} marked as withheld", counted(withheld->rows() - kept.size(), "point")));
    points.positions = pick(points.positions, kept);
    std::erase_if(attributes, [](const Attribute& one) { return one.name == "withheld"; });
    for (Attribute& one : attributes) one = one.picked(kept);
}

void noteCoordinateSystem(const InputFile& file, std::string_view header) {
    constexpr std::uint16_t kGeoKeys = 34735;
    constexpr std::uint16_t kWellKnownText = 2112;
    if (variableRecord(header, "LASF_Projection", kGeoKeys).empty() &&
        variableRecord(header, "LASF_Projection", kWellKnownText).empty())
        return;
    file.context().note(
        fmt::format("{}: its coordinates are taken as they are, and its coordinate system is not kept",
                    file.path().string()));
}

Model readLasModel(const InputFile& file, const ReadOptions& /*options*/) {
    const std::string_view bytes = file.bytes();
    if (bytes.size() < kShortestHeader) file.fail("the file is cut short within its LAS header");
    if ((bytes[kRecordFormat] & 0xC0) != 0)
        file.fail("it is compressed (LAZ); unpack it to LAS first, with laszip or PDAL");
    const size_t start = loadAs<std::uint32_t>(&bytes[kDataOffset]);
    const size_t stride = loadAs<std::uint16_t>(&bytes[kRecordLength]);
    const Vec3 scale = tripleAt(&bytes[kScales]);
    const Vec3 offset = tripleAt(&bytes[kOffsets]);
    if (stride < 12 || start < kShortestHeader || !(scale.array().abs() > 0).all()) {
        file.fail("its LAS header is damaged: the record length, the data offset or a scale is impossible");
    }
    size_t count = loadAs<std::uint32_t>(&bytes[kLegacyCount]);
    if (bytes[kMinorVersion] >= 4 && std::min(start, bytes.size()) >= kLongCount + 8) {
        count = std::max(count, loadAs<std::uint64_t>(&bytes[kLongCount]));
    }
    const size_t present = (bytes.size() - std::min(start, bytes.size())) / stride;
    if (count > present) file.failShort("point", present, count);
    const Roles roles{{0, 1, 2, -1, -1, -1, -1}};
    Points points = roles.allocate(file, count);
    forEach(count, kLightGrain, [&](size_t i) {
        roles.fill(points, i, [&](int axis) {
            return loadAs<std::int32_t>(&bytes[start + i * stride + size_t{4} * axis]) * scale[axis] +
                   offset[axis];
        });
    });
    Attributes attributes = readLasColumns(file, start, stride, count);
    dropWithheld(file, points, attributes);
    noteCoordinateSystem(file, bytes.substr(0, start));
    return Model::of(std::move(points), std::move(attributes));
}

}  // namespace
}  // namespace vdbtools::detail::las

namespace vdbtools {

Points readLas(const InputFile& file) {
    return detail::las::readLasModel(file, {}).points.take();
}

namespace detail {

Format lasFormat() {
    return {.name = "LAS",
            .extensions = {".las"},
            .holds = "points",
            .attributes = "*",
            .test = [](const Probe& probe) { return matchIf(probe.file.bytes().starts_with("LASF")); },
            .read = las::readLasModel,
            .writePoints = las::writeLas};
}

}  // namespace detail

}  // namespace vdbtools
