#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// A formula's true distances in a band of three voxels, for rasterising on that lattice alone. A leaf that
/// has one face near it takes that face's. Elsewhere the least and the greatest of distances are none, so
/// they are measured to the formula's mesh.
FieldPtr trueDistances(Formula formula, const Bounds& bounds, const Mesh& mesh, const Lattice& lattice,
                       const Context& context);

}  // namespace vdbtools
