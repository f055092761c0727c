#pragma once

// What the reader and the writer of .vdb files share. It includes OpenVDB's headers.

#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/vdb/vdb_leaf.h"

namespace vdbtools {

/// The grids whose leaves are packed and unpacked in parallel. Those of other types are small or rare.
using ParallelGrids = openvdb::TypeList<openvdb::FloatGrid, openvdb::DoubleGrid, openvdb::Vec3SGrid>;

/// Nothing, for a tree that OpenVDB does not have unless a program registers it.
inline std::optional<LeafFormat> leafFormatOf(const openvdb::GridBase& grid, std::uint32_t compression) {
    struct Sizes {
        const char* value;
        size_t whole;
        size_t half;
    };
    constexpr std::array<Sizes, 11> kSizes{{{"float", 4, 2},
                                            {"double", 8, 2},
                                            {"vec3s", 12, 6},
                                            {"vec3d", 24, 6},
                                            {"int32", 4, 4},
                                            {"int64", 8, 8},
                                            {"vec3i", 12, 12},
                                            {"bool", 1, 1},
                                            {"mask", 1, 1},
                                            {"ptidx32", 4, 4},
                                            {"ptdataidx32", 4, 4}}};
    const bool blosc = (compression & openvdb::io::COMPRESS_BLOSC) != 0;
    for (const Sizes& sizes : kSizes) {
        if (grid.type() != "Tree_" + std::string(sizes.value) + "_5_4_3") continue;
        return LeafFormat{.valueBytes = sizes.whole,
                          .storedBytes = grid.saveFloatAsHalf() ? sizes.half : sizes.whole,
                          .activeOnly = (compression & openvdb::io::COMPRESS_ACTIVE_MASK) != 0,
                          .blosc = blosc,
                          .zip = !blosc && (compression & openvdb::io::COMPRESS_ZIP) != 0};
    }
    return std::nullopt;
}

}  // namespace vdbtools
