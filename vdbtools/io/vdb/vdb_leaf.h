#pragma once

// The record of one leaf in a .vdb: its active mask, a mode byte, up to two inactive values, perhaps a mask
// that picks between those, and the other values, perhaps compressed. Float leaves are the hot path of most
// jobs, and OpenVDB's own code for them goes through streams and allocates for each.

#include <optional>
#include <string>
#include <string_view>

#include "vdbtools/grid/volume.h"

namespace vdbtools {

/// How a grid's leaves are stored.
struct LeafFormat {
    size_t valueBytes = sizeof(float);   ///< In memory.
    size_t storedBytes = sizeof(float);  ///< Fewer for half floats.
    bool activeOnly = true;              ///< Whether inactive values may be left out.
    bool blosc = false;
    bool zip = false;

    /// Whether encodeLeaf() and decodeLeaf() take it.
    bool isPlainFloat() const { return valueBytes == sizeof(float) && storedBytes == valueBytes && !zip; }

    bool isBoolean() const { return valueBytes == 1; }
};

struct LeafRecord {
    size_t size = 0;  ///< It exceeds the bytes given if they are cut short.
    int mode = 0;
    size_t valuesAt = 0;    ///< Where the values start, with their length if they are compressed.
    size_t valueCount = 0;  ///< How many those are.
};

/// Measures the record of `count` values that starts `bytes`; internal nodes have longer ones than leaves.
/// Nothing means that its sizes contradict each other.
std::optional<LeafRecord> scanValues(std::string_view bytes, size_t count, const LeafFormat& format);

inline std::optional<LeafRecord> scanLeaf(std::string_view bytes, const LeafFormat& format) {
    return scanValues(bytes, kLeafVoxels, format);
}

/// Unpacks a whole record that scanLeaf() has passed. Returns false if its compressed data is damaged.
bool decodeLeaf(std::string_view record, const LeafFormat& format, float background, LeafMask& active,
                float* values);

/// Appends a record, without the inactive values where it can. Blosc is the only compression.
void encodeLeaf(const float* values, const LeafMask& active, float background, bool blosc,
                std::string& bytes);

namespace detail {

/// The same with Blosc, for three floats to a voxel. It appends nothing, and returns false, unless every
/// inactive value is zero, which must be the background.
bool encodeVectorLeaf(const Vec3f* values, const LeafMask& active, std::string& bytes);

}  // namespace detail

}  // namespace vdbtools
