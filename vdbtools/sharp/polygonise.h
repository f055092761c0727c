#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// A lattice for polygonise() that faces at round coordinates do not pass through.
Lattice sharpLattice(const Bounds& bounds, double voxelSize);

/// A closed, manifold mesh with its vertices on the formula's faces, and edges along its creases. It is empty
/// if nothing is found within the bounds, which must hold the solid. Sampled faces must be on that lattice.
/// @throws TooLarge
Mesh polygonise(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                const Context& context = {});

/// The box round that mesh, to a small part of a voxel, in half the time.
Bounds roughBounds(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                   const Context& context);

}  // namespace vdbtools
