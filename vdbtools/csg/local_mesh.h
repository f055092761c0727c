#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// Triangles that cover a formula's surface up to three voxels from a box, to measure distances to. They need
/// not be closed or well shaped. `bounds` and `lattice` are those that polygonise() would get for the whole.
Mesh meshNear(const Formula& formula, const Bounds& bounds, const Bounds& box, const Lattice& lattice,
              const Context& context);

}  // namespace vdbtools
