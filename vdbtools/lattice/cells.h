#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

enum class CellShape { Box, Cylinder, Sphere };

/// Space in cells, each of which is a unit cube of cell coordinates. In curved cells those are outward from
/// 0, around the axis, and along it or from pole to pole.
struct CellMapping {
    CellShape shape = CellShape::Box;
    Vec3 size = Vec3::Ones();  ///< In curved cells, the sides that vary have this at a typical radius.
    Vec3 origin = Vec3::Zero();
    int axis = 2;
    int around = 1;  ///< Cells in a turn,
    int down = 1;    ///< and from pole to pole.

    bool isCurved() const { return shape != CellShape::Box; }

    /// Whether a step of one cell along that coordinate is a rigid motion.
    bool repeats(int coordinate) const {
        return !isCurved() || coordinate == 1 || (coordinate == 2 && shape == CellShape::Cylinder);
    }

    /// From the origin.
    Vec3 offsetOf(const Vec3& cell) const;
    Vec3 toWorld(const Vec3& cell) const { return origin + offsetOf(cell); }
    Vec3 toCells(const Vec3& world) const;

    /// Moves offsets by whole cells, along coordinates that repeat.
    Eigen::Isometry3d motion(const Coord& steps) const;

    /// At least the cells that touch the box, each once. The count around may pass beyond a turn's ends.
    CoordBox touching(const Bounds& box) const;

    /// The cell coordinates of points in curved cells. Those that repeat come out from 0 to 1.
    void toFirstCell(const Batch& points, float* u, float* v, float* w) const;

    /// A vector's parts across the axis, and along it.
    Vec3 upright(const Vec3& v) const { return {v[(axis + 1) % 3], v[(axis + 2) % 3], v[axis]}; }
};

/// Its released name. Another header has that name too, which the namespace allows.
inline namespace released_cells {
using Cells = CellMapping;
}

}  // namespace vdbtools
