#pragma once

#include "vdbtools/field/field.h"

namespace vdbtools::detail {

/// A field as seen from other coordinates, which `toField` takes to its own. It is the field itself if
/// nothing moves.
FieldPtr seenFrom(const Eigen::Isometry3d& toField, FieldPtr field);

}  // namespace vdbtools::detail
