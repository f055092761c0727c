#pragma once

// Meshes of known shapes, and ways to damage them.

#include "tests/support/support.h"

namespace vdbtools::test {

/// A welded net of `rows` by `columns` quads over the unit square, each cut in two.
Mesh netOf(int rows, int columns, const std::function<Vec3(double, double)>& place);

Mesh sphereMesh(double radius, const Vec3& centre = Vec3::Zero(), int rows = 96);
Mesh boxMesh(const Bounds& box);

/// Welded, as a reader would give them.
Mesh together(const std::vector<Mesh>& meshes);

Mesh reversed(Mesh mesh);

/// Without the triangles whose middles pass the test.
Mesh without(const Mesh& mesh, const std::function<bool(const Vec3&)>& dropped);

/// The volume of the grid's mesh, which must be watertight.
double volumeOf(const Grid& grid);

/// The mean and the greatest error of the voxels that should be in the band, in voxels.
std::pair<double, double> bandErrors(const Grid& grid, const Distance& distance);

}  // namespace vdbtools::test
