#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"
#include "vdbtools/core/image.h"

namespace vdbtools {

struct RenderOptions {
    int size = 1024;  ///< Pixels along the longer side. The other follows the shape.
};

/// A shaded, anti-aliased picture of a mesh, from above and to one side of its broadest face.
/// @throws EmptyResult if the mesh has no extent.
Image render(const Mesh& mesh, const RenderOptions& options = {}, const Context& context = {});

}  // namespace vdbtools
