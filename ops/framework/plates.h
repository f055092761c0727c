#pragma once

// The options that make a solid ready to print.

#include "ops/framework/parameter.h"
#include "vdbtools/plate/plate.h"

namespace vdbtools::ops {

std::vector<Parameter> plateParameters();

/// @throws InvalidArgument if an option of supports comes without --supports.
PlateOptions plateOptionsOf(const Arguments& arguments);

/// Whether they turn, move, drill or support the solid, which then concerns outputs of any kind.
bool changesSolid(const Arguments& arguments);

/// That, or compensation, which is in the layers alone.
bool asksForPlate(const Arguments& arguments);

}  // namespace vdbtools::ops
