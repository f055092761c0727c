#pragma once

// Measuring solids against each other and against themselves.

#include "vdbtools/grid/grid_set.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

struct Deviation {
    double mean = 0;
    double largest = 0;
};

/// How far one surface is from another. The mean is by area; the largest counts the vertices too.
Deviation deviation(const Mesh& from, const Mesh& to, const Context& context = {});

/// The same for the points that are finite.
Deviation deviation(std::span<const Vec3> from, const TriangleTree& to);

/// The volume that two solids share, over the volume of both together.
double intersectionOverUnion(const Grid& a, const Grid& b, const Context& context = {});

/// The grid "thickness" on the solid's band: how far it is from the nearest place on the surface, straight
/// inward, to the other side.
GridSet wallThickness(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
