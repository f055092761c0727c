#pragma once

// Struts as layers have them, and as triangles.

#include "vdbtools/field/strut_kernel.h"
#include "vdbtools/field/struts.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools::detail {

/// Finds the voxels of a frame whose middles are within a strut, with no voxel looked at.
class StrutSections {
public:
    StrutSections(const Strut& strut, const Frame& frame);

    /// The layers that it may be in, from the first up to the last, which is left out.
    Run layers() const { return voxelsBetween(2, bounds_.min().z(), bounds_.max().z()); }

    /// The same for the rows of a layer.
    Run rowsIn(int layer) const;

    /// It may be empty.
    Run runIn(int row, int layer) const;

private:
    Run voxelsBetween(int axis, double low, double high) const;

    const Frame& frame_;
    Capsule capsule_;
    Bounds bounds_;
};

/// A closed shell for each, with that many sides.
Mesh meshOfStruts(std::span<const Strut> struts, int sides);

}  // namespace vdbtools::detail
