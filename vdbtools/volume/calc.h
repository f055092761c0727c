#pragma once

// Expressions on voxels and on points. docs/expressions.md has the language.

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/context.h"
#include "vdbtools/expression/expression.h"
#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

/// Changes the active voxels of each grid that the expression assigns to. Other grids are read at their
/// nearest voxel. A new grid gets the voxels of the first that the expression names, and is active where any
/// of the named ones with those voxels is. `frame` is the value of `@Frame`.
/// @throws InvalidArgument, with the column, if the expression does not suit the grids; TooLarge.
GridSet calculate(GridSet grids, const Expression& expression, double frame = 1, const Context& context = {});

/// The same on points, whose `@P` can be assigned to as well. Each attribute has a row for each position.
void calculate(std::vector<Vec3>& positions, Attributes& attributes, const Expression& expression,
               double frame = 1, const Context& context = {});

}  // namespace vdbtools
