#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/field/table.h"
#include "vdbtools/lattice/cells.h"
#include "vdbtools/lattice/minimal_surface.h"

namespace vdbtools {

/// True signed distances to a minimal surface in stretched or curved cells. The series' own value would give
/// walls whose thickness varies by a fifth or more. The table spans one cell along each coordinate that
/// repeats, and the whole region along the others.
class SurfaceTable {
public:
    /// @throws TooLarge
    SurfaceTable(const MinimalSurface& surface, const CellMapping& cells, const Bounds& region,
                 const Context& context = {});

    double distance(const Vec3& world) const;
    void distances(const Batch& points, float* values) const;

    /// How far interpolation may stray from the distance.
    double slack() const { return slack_; }

    /// The radius of the largest ball that can go anywhere through the negative side. For cells that are
    /// boxes.
    double neckRadius() const;

private:
    TableView view() const;

    CellMapping cells_;
    Coord size_;
    Eigen::Affine3d cellToIndex_;
    Buffer<float> values_;
    double slack_ = 0;
};

}  // namespace vdbtools
