#pragma once

// Parts of reports that operators share, so that they use the same keys.

#include "ops/operator.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools::ops {

Report describe(const Bounds& bounds);
Report describe(const Grid& grid);
Report describe(const Mesh& mesh);
Report describe(const Measures& measures);

}  // namespace vdbtools::ops
