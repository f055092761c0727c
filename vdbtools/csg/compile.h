#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/csg/scene.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

struct CompileOptions {
    Bounds bounds;      ///< Where the formula must be right.
    Lattice lattice;    ///< That it will be meshed on.
    double innerVoxel;  ///< For parts that must be meshed first, to know the distances to them.
};

/// A scene as a formula: each primitive as its flat and curved faces, and each blend as one more.
Formula compile(const Scene& scene, const CompileOptions& options, const Context& context);

/// The sharp mesh of a level set, on its own lattice.
Mesh polygonise(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
