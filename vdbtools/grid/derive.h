#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

enum class Derivative {
    Gradient,      ///< "gradient", of scalars.
    Curvature,     ///< "curvature", of scalars: their contours' mean curvature, 1/r on a ball or its fog.
    Laplacian,     ///< "laplacian", of scalars.
    ClosestPoint,  ///< "closest_point", of a level set: world positions, as doubles if floats are too coarse.
    Divergence,    ///< "divergence", of vectors.
    Curl,          ///< "curl", of vectors.
};

/// One grid, in world units, on the active voxels of the grid `name`, or of the only one that suits.
///
/// Inactive values count only in a fog volume. Elsewhere first derivatives turn one-sided at the rim of the
/// active voxels, and second derivatives leave that rim inactive. Results of a staggered grid are at the
/// voxels' centres.
/// @throws BadInput, EmptyResult or TooLarge
GridSet derive(const GridSet& grids, const std::string& name, Derivative what, const Context& context = {});

}  // namespace vdbtools
