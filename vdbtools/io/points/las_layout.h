#pragma once

// What the reader and the writer of LAS share.

#include "vdbtools/core/attributes.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools::detail::las {

// Places in the public header block.
inline constexpr size_t kMinorVersion = 25;
inline constexpr size_t kHeaderSize = 94;
inline constexpr size_t kDataOffset = 96;
inline constexpr size_t kVariableRecords = 100;
inline constexpr size_t kRecordFormat = 104;
inline constexpr size_t kRecordLength = 105;
inline constexpr size_t kLegacyCount = 107;
inline constexpr size_t kScales = 131;
inline constexpr size_t kOffsets = 155;
inline constexpr size_t kExtent = 179;
inline constexpr size_t kShortestHeader = 227;
inline constexpr size_t kLongCount = 247;
inline constexpr size_t kLongestHeader = 375;

inline constexpr size_t kRecordHeader = 54;  ///< Of a variable-length record.
inline constexpr size_t kDescriptor = 192;   ///< Of one field of extra bytes.
inline constexpr std::uint16_t kExtraBytesRecord = 4;

/// For each kind of point record: its length, and where its colour is.
inline constexpr std::array<size_t, 11> kPointLength{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
inline constexpr std::array<size_t, 11> kColourAt{0, 0, 20, 28, 0, 28, 0, 30, 30, 0, 30};

/// A field of a point record, or some bits of a byte.
struct LasField {
    std::string name;
    size_t offset;
    Scalar type{'U', 1};
    int shift = 0;
    int bits = 0;
};

/// With the names that laspy gives them.
std::vector<LasField> lasFieldsOf(size_t kind);

/// Version 1.4. Attributes go into the standard fields of their names, or else into extra bytes.
void writeLas(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
              const Context& context);

}  // namespace vdbtools::detail::las
