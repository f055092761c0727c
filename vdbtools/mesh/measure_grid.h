#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools {

struct GridMeasures : Measures {
    std::ptrdiff_t genus = 0;  ///< The handles of all shells together.
    size_t vertices = 0;
    size_t triangles = 0;
};

/// Measures the mesh that meshGrid() would give, in a tenth of its memory. All is zero if no voxel is inside.
/// @throws TooLarge
GridMeasures measure(const Grid& solid, const Context& context = {});

namespace detail {

/// A shell of that mesh.
struct GridShell {
    double volume;  ///< Negative round a void.
    Vec3 vertex;    ///< One of its own.
};

std::vector<GridShell> shellsOf(const Grid& solid, const Context& context);

}  // namespace detail

}  // namespace vdbtools
