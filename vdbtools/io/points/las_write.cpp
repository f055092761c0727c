#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/points/las_layout.h"

namespace vdbtools::detail::las {
namespace {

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
                      const std::vector<Column>& extras) {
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

}  // namespace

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
        if (field != standard.end()) fields.emplace_back(*field, one.convertedTo(numberTypeOf(field->type)));
        if (field == standard.end() && &one != given) others.push_back(one);
    }
    const std::vector<Column> extras = columnsOf(others);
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
                          for (const Column& column : extras) column.put(out, i);
                      });
    context.note(fmt::format("{}: it names no coordinate system, and its coordinates have steps of {:g}",
                             file.path().string(), scale));
}

}  // namespace vdbtools::detail::las
