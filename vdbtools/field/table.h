#pragma once

// Trilinear interpolation in dense boxes of numbers.

#include "vdbtools/field/field.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// If the first stride is 1, this many numbers after the last one must be readable.
inline constexpr std::size_t kTablePadding = 16;

struct TableView {
    const float* values;
    Coord size;  ///< At least two on each axis.
    Coord strides;
    /// The last node of each axis is the first again. Otherwise the outermost values go on for ever.
    bool periodic = false;
};

/// Points in rows, and the voxels of a leaf, are several times as fast as others if the axes agree.
void sampleTable(const TableView& table, const Eigen::Affine3d& worldToIndex, const Batch& points,
                 float* values);

double sampleTable(const TableView& table, const Vec3& index);

}  // namespace vdbtools
