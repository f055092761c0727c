#pragma once

// Between level sets and OpenVDB's other kinds of grid.

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/grid/vdb.h"

namespace vdbtools {

/// Whether solidOf() takes the grid: floats, doubles, integers or booleans.
bool holdsScalars(const openvdb::GridBase& grid);

/// The solid that a grid stands for. A level set is taken as it is. A fog volume's solid is where it
/// exceeds `isovalue`, by default half its greatest value. A grid of no class is a level set if its
/// background is positive, or if it has clearly negative values.
/// @throws BadInput
Grid solidOf(const openvdb::GridBase::ConstPtr& grid, std::optional<double> isovalue,
             const Context& context = {});

/// A density that is 1 inside and 0 outside. It ramps over two voxels, and is 0.5 on the surface.
openvdb::FloatGrid::Ptr fogOf(const Grid& solid);

}  // namespace vdbtools
