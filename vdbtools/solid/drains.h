#pragma once

#include "vdbtools/mesh/triangle_tree.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools {

/// A round hole through a wall.
struct Drain {
    Vec3 start;  ///< On the cavity.
    Vec3 mouth;
};

/// The drains between the `cavities` of a solid and its `skin`. Cavities that are too small for one of their
/// own are taken out. It warns of drains that have too little room.
std::vector<Drain> placeDrains(Grid& cavities, const TriangleTree& skin, const ShellOptions& options,
                               const Context& context);

}  // namespace vdbtools
