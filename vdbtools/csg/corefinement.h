#pragma once

#include <optional>

#include "vdbtools/core/geometry.h"
#include "vdbtools/field/combine.h"

namespace vdbtools::detail {

/// The exact boolean of two closed meshes. None if one is no manifold, or crosses itself near the other, or
/// if the result would be no manifold.
std::optional<Mesh> corefined(const Mesh& a, const Mesh& b, BooleanOp op);

}  // namespace vdbtools::detail
