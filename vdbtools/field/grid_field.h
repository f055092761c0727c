#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// A level set's values: its own on its lattice, and trilinear between. They are distances only as far as
/// its band goes. A grid that is not upright with cubic voxels goes through conform() first.
/// @throws InvalidArgument if it has not.
FieldPtr gridField(const Grid& solid);

}  // namespace vdbtools
