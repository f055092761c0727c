#pragma once

// The records of a NanoVDB file of version 32, for grids of floats and of vectors. A grid is its header, its
// tree, the root with its table, and then the nodes a level at a time. Links are offsets in bytes.

#include <array>
#include <cstdint>

namespace vdbtools::detail::nano {

inline constexpr std::uint64_t kMagic = 0x3042'4456'6F6E'614E;  ///< "NanoVDB0"
inline constexpr std::uint32_t kVersion = 32U << 21 | 4U << 10 | 2U;

/// Of a node.
enum NodeFlag : std::uint8_t { kNothingToRender = 1, kHasActiveValues = 2 };
enum GridFlag : std::uint32_t { kHasBoxes = 2, kHasRanges = 4, kBreadthFirst = 32 };
enum ValueCode : std::uint32_t { kFloat = 1, kVector = 6 };

/// The first corner, then the last.
using IndexBox = std::array<std::int32_t, 6>;
using WorldBox = std::array<double, 6>;

struct FileHeader {
    std::uint64_t magic = kMagic;
    std::uint32_t version = kVersion;
    std::uint16_t grids = 0;
    std::uint16_t codec = 0;
};

/// In the file's header. The name follows.
struct Summary {
    std::uint64_t gridBytes, fileBytes, nameHash, activeVoxels;
    std::uint32_t valueCode, gridClass;
    WorldBox worldBox;
    IndexBox indexBox;
    std::array<double, 3> voxelSize;
    std::uint32_t nameBytes;
    std::array<std::uint32_t, 4> nodes;
    std::array<std::uint32_t, 3> activeTiles;
    std::uint32_t codec, version;
};

/// From index to world space. Matrices are stored by rows.
template <class Number>
struct Map {
    std::array<Number, 9> linear, inverse;
    std::array<Number, 3> translation;
    Number taper;
};

struct alignas(32) GridHeader {
    std::uint64_t magic, checksum;
    std::uint32_t version, flags, index, count;
    std::uint64_t bytes;
    std::array<char, 256> name;
    Map<float> floatMap;
    Map<double> map;
    WorldBox worldBox;
    std::array<double, 3> voxelSize;
    std::uint32_t gridClass, valueCode;
    std::array<char, 32> blindData;
};

/// The arrays begin with the leaves' level.
struct alignas(32) TreeHeader {
    std::array<std::uint64_t, 4> firstNodes;
    std::array<std::uint32_t, 3> nodes, activeTiles;
    std::uint64_t activeVoxels;
};

/// Of a node's active values. Vectors go by their length.
template <class Value>
struct Statistics {
    Value least, greatest;
    float mean, deviation;
};

template <class Value>
struct alignas(32) Root {
    IndexBox box;
    std::uint32_t entries;
    Value background;
    Statistics<Value> statistics;
};

template <class Value>
struct alignas(32) RootEntry {
    std::uint64_t key;   ///< The upper 20 bits of x, y and z, at bits 42, 21 and 0.
    std::int64_t child;  ///< Zero for a tile.
    std::uint32_t active;
    Value value;
};

template <class Value, std::size_t Slots>
struct alignas(32) Node {
    union Slot {
        Value value;
        std::int64_t child;
    };

    IndexBox box;
    std::uint64_t flags;
    std::array<std::uint64_t, Slots / 64> active, children;
    Statistics<Value> statistics;
    alignas(32) std::array<Slot, Slots> slots;
};

template <class Value>
struct alignas(32) Leaf {
    std::array<std::int32_t, 3> first;
    std::array<std::uint8_t, 3> toLast;
    std::uint8_t flags;
    std::array<std::uint64_t, 8> active;
    Statistics<Value> statistics;
    alignas(32) std::array<Value, 512> values;
};

static_assert(sizeof(Summary) == 176 && sizeof(GridHeader) == 672 && sizeof(Leaf<float>) == 2144);

}  // namespace vdbtools::detail::nano
