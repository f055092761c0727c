#pragma once

// Fields made of others. Each takes fields of distances.

#include "vdbtools/field/field.h"

namespace vdbtools {

enum class BooleanOp { Union, Difference, Intersection };

/// A difference takes all the others from the first. With a `blend`, it is the round union of that radius,
/// or its complement, and the children must know their distances that far out.
FieldPtr combine(BooleanOp op, std::vector<FieldPtr> children, double blend = 0);

/// The weighted mean of two fields, which is `from` at 0 and `to` at 1.
FieldPtr mix(FieldPtr from, FieldPtr to, double amount);

}  // namespace vdbtools
