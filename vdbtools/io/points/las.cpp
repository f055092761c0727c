// ASPRS LAS 1.0 to 1.4. Every kind of point record starts with three scaled integers.

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"

namespace vdbtools {
namespace {

// Places in the public header block.
constexpr size_t kMinorVersion = 25;
constexpr size_t kHeaderSize = 94;
constexpr size_t kDataOffset = 96;
constexpr size_t kVariableRecords = 100;
constexpr size_t kRecordFormat = 104;
constexpr size_t kRecordLength = 105;
constexpr size_t kLegacyCount = 107;
constexpr size_t kScales = 131;
constexpr size_t kOffsets = 155;
constexpr size_t kExtent = 179;
constexpr size_t kShortestHeader = 227;
constexpr size_t kLongCount = 247;
constexpr size_t kLongestHeader = 375;

constexpr size_t kRecordHeader = 54;  ///< Of a variable-length record.
constexpr size_t kDescriptor = 192;   ///< Of one field of extra bytes.
constexpr std::uint16_t kExtraBytesRecord = 4;

/// For each kind of point record: its length, and where its colour is.
constexpr std::array<size_t, 11> kPointLength{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
constexpr std::array<size_t, 11> kColourAt{0, 0, 20, 28, 0, 28, 0, 30, 30, 0, 30};

/// A field of a point record, or some bits of a byte.
struct LasField {
    std::string name;
    size_t offset;
    Scalar type{'U', 1};
    int shift = 0;
    int bits = 0;
};

/// With the names that laspy gives them.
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

/// The descriptors of the extra bytes, end to end.
std::string_view extraBytesRecord(std::string_view header) {
    std::string_view rest =
        header.substr(std::min<size_t>(header.size(), loadAs<std::uint16_t>(&header[kHeaderSize])));
    for (size_t left = loadAs<std::uint32_t>(&header[kVariableRecords]);
         left > 0 && rest.size() >= kRecordHeader; --left) {
        const std::string_view content = rest.substr(kRecordHeader, loadAs<std::uint16_t>(&rest[20]));
        if (rest.substr(2).starts_with("LASF_Spec") && loadAs<std::uint16_t>(&rest[18]) == kExtraBytesRecord)
            return content;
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
        columns.push_back(detail::StoredColumn{first + kColourAt[kind] + 2 * k, stride, {'U', 2}}.read(
            std::array{"red", "green", "blue"}[k], count));
    for (const LasField& field : lasFieldsOf(kind)) {
        const int mask = field.bits > 0 ? (1 << field.bits) - 1 : 255;
        if (!isRecorded(field.offset, field.type.size, mask << field.shift)) continue;
        Attribute& column = columns.emplace_back(
            detail::StoredColumn{first + field.offset, stride, field.type}.read(field.name, count));
        auto* bytes = column.numbers<std::uint8_t>();
        forEach(field.bits > 0 ? count : 0, kLightGrain,
                [&](size_t i) { bytes[i] = bytes[i] >> field.shift & mask; });
    }
    size_t offset = kPointLength[kind];
    for (std::string_view rest = extraBytesRecord(file.bytes().substr(0, start)); rest.size() >= kDescriptor;
         rest.remove_prefix(kDescriptor)) {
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
        Attribute& column = columns.emplace_back(detail::StoredColumn{first + at, stride, scalar}.read(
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
    return detail::groupedColumns(std::move(columns));
}

Vec3 tripleAt(const char* at) {
    return {loadAs<double>(at), loadAs<double>(at + 8), loadAs<double>(at + 16)};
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
    return Model::of(std::move(points), readLasColumns(file, start, stride, count));
}

/// Whether the field's bits hold every number of the attribute.
bool fitsLasField(const Attribute& attribute, const LasField& field) {
    if (attribute.name != field.name || attribute.width() != 1) return false;
    if (field.type.kind == 'F') return true;
    const auto [least, greatest] = attribute.range().value_or(std::pair(0.0, 0.0));
    const double span = std::ldexp(1, field.bits > 0 ? field.bits : 8 * static_cast<int>(field.type.size));
    const double lowest = field.type.kind == 'I' ? -span / 2 : 0;
    return attribute.isWhole() && least >= lowest && greatest < lowest + span;
}

std::string lasHeader(size_t count, const Bounds& bounds, double scale, const Vec3& offset, size_t kind,
                      const std::vector<detail::Column>& extras) {
    constexpr std::array<char, 10> kExtraTypes{2, 1, 4, 3, 6, 5, 8, 7, 9, 10};
    std::string header(kLongestHeader + (extras.empty() ? 0 : kRecordHeader + extras.size() * kDescriptor),
                       '\0');
    const auto set = [&](size_t at, const std::string& bytes) { header.replace(at, bytes.size(), bytes); };
    size_t stride = kPointLength[kind];
    for (size_t i = 0; i < extras.size(); ++i) {
        const size_t at = kLongestHeader + kRecordHeader + i * kDescriptor;
        header[at + 2] = kExtraTypes[static_cast<size_t>(extras[i].values.type())];
        set(at + 4, extras[i].name.substr(0, 32));
        stride += extras[i].bytes();
    }
    if (!extras.empty()) {
        set(kVariableRecords, bytesOf(std::uint32_t{1}));
        set(kLongestHeader + 2, "LASF_Spec");
        set(kLongestHeader + 18,
            bytesOf(kExtraBytesRecord) + bytesOf(static_cast<std::uint16_t>(extras.size() * kDescriptor)));
    }
    // These kinds of record must say that a coordinate system would be given as WKT.
    set(0, std::string("LASF\0\0\x10", 7));
    set(kMinorVersion - 1, "\1\4");
    set(58, "vdbtools");
    set(kHeaderSize,
        bytesOf(std::uint16_t{kLongestHeader}) + bytesOf(static_cast<std::uint32_t>(header.size())));
    set(kRecordFormat, static_cast<char>(kind) + bytesOf(static_cast<std::uint16_t>(stride)));
    for (size_t axis = 0; axis < 3; ++axis) {
        set(kScales + 8 * axis, bytesOf(scale));
        set(kOffsets + 8 * axis, bytesOf(offset.data()[axis]));
        set(kExtent + 16 * axis, bytesOf(bounds.max().data()[axis]) + bytesOf(bounds.min().data()[axis]));
    }
    set(kLongCount, bytesOf(std::uint64_t{count}));
    return header;
}

/// Version 1.4. Attributes go into the standard fields of their names, or else into extra bytes.
void writeLas(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
              const Context& context) {
    const Indices finite = indicesWhere(positions.size(), [&](size_t i) { return positions[i].allFinite(); });
    if (finite.empty()) throw EmptyResult("no point is finite");
    if (finite.size() < positions.size())
        context.warn(fmt::format("{}: left out the {} points that are not finite", file.path().string(),
                                 positions.size() - finite.size()));
    // The finest power of ten that the integers can take, so that decimal coordinates stay as they were.
    const Bounds bounds = boundsOf(positions);
    const double reach = std::max(bounds.sizes().maxCoeff(), 1e-6 * bounds.center().norm());
    const double scale = std::pow(10, std::ceil(std::log10(reach > 0 ? reach : 1)) - 9);
    const Vec3 offset = (bounds.center() / (1e9 * scale)).array().round() * (1e9 * scale);

    const Attribute* given = findAttribute(attributes, "Cd");
    const size_t kind = given != nullptr ? 7 : 6;
    const std::vector<LasField> standard = lasFieldsOf(kind);
    std::vector<std::pair<LasField, Attribute>> fields;
    Attributes others;
    for (const Attribute& one : attributes) {
        const auto field = std::ranges::find_if(
            standard, [&](const LasField& candidate) { return fitsLasField(one, candidate); });
        if (field != standard.end())
            fields.emplace_back(*field, one.convertedTo(detail::numberTypeOf(field->type)));
        if (field == standard.end() && &one != given) others.push_back(one);
    }
    const std::vector<detail::Column> extras = detail::columnsOf(others);
    if (extras.size() * kDescriptor > 0xFFFF)
        throw TooLarge(
            fmt::format("{}: LAS has no room for {} extra fields", file.path().string(), extras.size()));

    file.write(lasHeader(finite.size(), bounds, scale, offset, kind, extras));
    file.writeRecords(finite.size(), kPointLength[kind] + extras.size() * sizeof(double), context,
                      [&](size_t n, char*& out) {
                          const size_t i = finite[n];
                          char* record = out;
                          std::fill_n(record, kPointLength[kind], 0);
                          for (const double x : Vec3((positions[i] - offset) / scale))
                              put(out, static_cast<std::int32_t>(std::lround(x)));
                          for (const auto& [field, values] : fields) {
                              for (size_t k = 0; k < field.type.size; ++k)
                                  record[field.offset + k] |=
                                      static_cast<char>(values.row(i)[k] << field.shift);
                          }
                          out = record + kPointLength[6];
                          for (int k = 0; k < 3 && given != nullptr; ++k) {
                              const double channel = given->number(i, std::min(k, given->width() - 1));
                              put(out, static_cast<std::uint16_t>(
                                           channel > 0 ? std::lround(65535 * std::min(channel, 1.0)) : 0));
                          }
                          for (const detail::Column& column : extras) column.put(out, i);
                      });
    context.note(fmt::format("{}: it names no coordinate system, and its coordinates have steps of {:g}",
                             file.path().string(), scale));
}

}  // namespace

Points readLas(const InputFile& file) {
    return readLasModel(file, {}).points.take();
}

namespace detail {

Format lasFormat() {
    return {.name = "LAS",
            .extensions = {".las"},
            .holds = "points",
            .attributes = "*",
            .test = [](const Probe& probe) { return matchIf(probe.file.bytes().starts_with("LASF")); },
            .read = readLasModel,
            .writePoints = writeLas};
}

}  // namespace detail

}  // namespace vdbtools
