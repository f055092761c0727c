#pragma once

#include "vdbtools/mesh/triangle_tree.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools {

/// A round hole through a wall.
struct Drain {
    Vec3 start;  ///< On the cavity.
    Vec3 mouth;
};

/// Which way up a solid is while it drains.
struct DrainPose {
    Vec3 up = Vec3::UnitZ();
    std::optional<double>
        plate{};  ///< The height along `up` of one that it stands on, which would close a drain.
};

/// The drains between the `cavities` of a solid and its `skin`. Cavities that are too small for one of their
/// own are taken out. It warns of drains that have too little room.
std::vector<Drain> placeDrains(Grid& cavities, const TriangleTree& skin, const ShellOptions& options,
                               const Context& context, const DrainPose& pose = {});

namespace detail {

/// Without those that are too small for a drain of that radius. The largest always stays.
Grid drainableCavities(const Grid& cavities, double radius, const Context& context);

}  // namespace detail

}  // namespace vdbtools
