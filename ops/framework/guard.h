#pragma once

// Compares what went into an operator with what came out.

#include "ops/framework/operator.h"

namespace vdbtools::ops {

/// Warns if an operator that conserves its solid has changed the volume or the number of pieces. Returns
/// false if the report has no measures to judge by.
bool warnOfLosses(const Operator& op, const Call& call, const Result& result, const Report& report);

/// The same context, except that it passes each warning and note on only once.
Context warningOnce(Context context);

}  // namespace vdbtools::ops
