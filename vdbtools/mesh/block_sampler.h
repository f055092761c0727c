#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/neighbourhood.h"
#include "vdbtools/mesh/quad_mesh.h"
#include "vdbtools/mesh/zero_set.h"

namespace vdbtools {

/// Makes block models of a grid with blocks of any size, and tells how well they follow its surface.
class BlockSampler {
public:
    /// In blocks. Even a box's corner has an inside block within the root of three.
    static constexpr double kLostGap = 1.75;
    static constexpr double kTightGap = 1.4;

    /// `samples` are vertices of the grid's mesh, in index space; `size` is in voxels. The first three
    /// arguments must outlive this.
    BlockSampler(const Grid& grid, const ZeroSet& surface, const std::vector<Vec3>& samples, double size);

    Eigen::Matrix3d blockToLocal() const { return surface_.indexToLocal() * sides_.asDiagonal(); }

    /// In the blocks' own index space. The samples must include every vertex.
    QuadMesh faces(Stage& stage, double share) const;

    /// How far the samples at `indices` get from the blocks of either sign: a measure of the thin parts and
    /// narrow gaps that are lost. It is exact from kTightGap to kLostGap.
    double widestGap(const Indices& indices) const;

private:
    BlockSet leavesNearSurface() const;
    InsideRows insideRows(const Coord& origin) const;

    const Grid& grid_;
    const ZeroSet& surface_;
    const std::vector<Vec3>& samples_;
    Vec3 sides_;  ///< Of a block, in the grid's index space. They are equal in the world.
};

}  // namespace vdbtools
