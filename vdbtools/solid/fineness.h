#pragma once

// What of a mesh is too fine for a grid.

#include "vdbtools/grid/grid.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools {

/// The widths of something, at evenly spread places on a surface.
class Widths {
public:
    Widths() = default;
    explicit Widths(std::vector<double> widths);

    /// The width that `share` of the surface falls short of.
    double below(double share) const;

    double shareBelow(double width) const;

private:
    std::vector<double> sorted_;
};

struct Fineness {
    Widths walls;  ///< Behind the surface.
    Widths gaps;   ///< In front of it, to a surface that faces it. Parts that touch have none.
};

Fineness finenessOf(const MeshSolid& solid);

struct LostPart {
    Vec3 place;
    double thickness;
};

/// Some part of the mesh that lies over three voxels from all material in its grid, however small its share
/// of the surface.
std::optional<LostPart> findLostPart(const MeshSolid& solid, const Grid& grid, const Lattice& lattice);

}  // namespace vdbtools
