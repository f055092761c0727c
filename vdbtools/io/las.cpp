// ASPRS LAS 1.0 to 1.4. Every kind of point record starts with three scaled integers.

#include <fmt/format.h>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/geometry_formats.h"

namespace vdbtools {
namespace {

// Places in the public header block.
constexpr size_t kMinorVersion = 25;
constexpr size_t kDataOffset = 96;
constexpr size_t kRecordFormat = 104;
constexpr size_t kRecordLength = 105;
constexpr size_t kLegacyCount = 107;
constexpr size_t kScales = 131;
constexpr size_t kOffsets = 155;
constexpr size_t kShortestHeader = 227;
constexpr size_t kLongCount = 247;

Vec3 tripleAt(const char* at) {
    return {loadAs<double>(at), loadAs<double>(at + 8), loadAs<double>(at + 16)};
}

}  // namespace

Points readLas(const InputFile& file) {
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
    if (count > present) {
        file.fail(fmt::format("the file is cut short at point {} of the {} that its header announces",
                              present, count));
    }
    const Roles roles{{0, 1, 2, -1, -1, -1}};
    Points points = roles.allocate(file, count);
    forEach(count, kLightGrain, [&](size_t i) {
        roles.fill(points, i, [&](int axis) {
            return loadAs<std::int32_t>(&bytes[start + i * stride + size_t{4} * axis]) * scale[axis] +
                   offset[axis];
        });
    });
    return points;
}

}  // namespace vdbtools
