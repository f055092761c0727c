#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// A formula's true distances in a band of three voxels, for rasterising on that lattice alone. A leaf that
/// has one face near it takes that face's. Elsewhere the least and the greatest of distances are none, so
/// they are measured to the formula's mesh.
FieldPtr trueDistances(Formula formula, const Bounds& bounds, const Mesh& mesh, const Lattice& lattice,
                       const Context& context);

/// The same with no mesh of the whole. The creases are meshed cell by cell, on `meshLattice`, so that a
/// `region` of whole leaves can be had alone, and has the values of the whole.
FieldPtr trueDistancesByCells(const Formula& formula, const Bounds& bounds, const Lattice& meshLattice,
                              const Lattice& lattice, const std::optional<CoordBox>& region,
                              const Context& context);

}  // namespace vdbtools
