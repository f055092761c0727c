#pragma once

#include "vdbtools/core/hashed_bins.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// Finds the nearest triangle of a grid's own mesh, from the cells of the grid that hold them.
class FacetFinder {
public:
    /// The mesh has its vertices in index space, and must outlive this. Queries and answers are in the space
    /// that `indexToLocal` leads to, where no side of a cell is shorter than one.
    FacetFinder(const Mesh& mesh, const Eigen::Matrix3d& indexToLocal);

    /// Its unit normal, twice. Where an edge is nearest, those of the triangles on either side. Both are zero
    /// if there is no triangle in the cells round the position.
    std::array<Vec3, 2> normalsNear(const Vec3& position) const;

private:
    const Mesh& mesh_;
    Eigen::Matrix3d indexToLocal_;
    Eigen::Matrix3d localToIndex_;
    detail::HashedBins bins_;  ///< Of the triangles, from the last to the first.
};

}  // namespace vdbtools
