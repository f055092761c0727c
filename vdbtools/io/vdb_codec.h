#pragma once

// What the reader and the writer of .vdb files share. It includes OpenVDB's headers.

#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/vdb_leaf.h"

namespace vdbtools {

/// The grids whose leaves are packed and unpacked in parallel. Those of other types are small or rare.
using ParallelGrids = openvdb::TypeList<openvdb::FloatGrid, openvdb::DoubleGrid, openvdb::Vec3SGrid>;

template <class GridType>
LeafFormat leafFormatOf(const GridType& grid, std::uint32_t compression) {
    using Value = typename GridType::ValueType;
    const bool blosc = (compression & openvdb::io::COMPRESS_BLOSC) != 0;
    return {.valueBytes = sizeof(Value),
            .storedBytes = grid.saveFloatAsHalf() ? sizeof(typename openvdb::io::RealToHalf<Value>::HalfT)
                                                  : sizeof(Value),
            .activeOnly = (compression & openvdb::io::COMPRESS_ACTIVE_MASK) != 0,
            .blosc = blosc,
            .zip = !blosc && (compression & openvdb::io::COMPRESS_ZIP) != 0};
}

}  // namespace vdbtools
