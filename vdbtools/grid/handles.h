#pragma once

#include "vdbtools/grid/edit.h"

namespace vdbtools {

struct HandleRepair {
    VoxelEdits edits;
    size_t handles = 0;  ///< How many they remove.
};

/// Where a fin or a slit thins to less than a voxel, sampling riddles it with pinholes and bridges. These
/// edits remove them, by moving the surface a voxel at most, within three voxels of each. They never part
/// or join pieces of material that reach further than that, and wider tunnels and handles stay.
HandleRepair removeTinyHandles(const Grid& solid, const Context& context = {});

/// A place where such an edit would help, with the 13³ values round it.
struct HandleSuspect {
    Coord centre;
    std::array<float, 2197> values;
};

struct HandleSuspects {
    size_t examined = 0;
    std::vector<HandleSuspect> curable{};
};

/// The two halves of removeTinyHandles(), for a grid that is seen a `region` of whole leaves at a time. The
/// suspects of several regions add up, in any order.
HandleSuspects findHandleSuspects(const Grid& solid, const std::optional<CoordBox>& region,
                                  const Context& context = {});
HandleRepair repairHandles(HandleSuspects suspects, double voxelSize, const Context& context = {});

}  // namespace vdbtools
