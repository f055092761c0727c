#pragma once

// The ways into a level set on a given lattice. The operators in this folder take and make proper level
// sets: upright, with cubic voxels and a band of three.

#include "vdbtools/core/error.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/measure_grid.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools {

/// A round size that gives about 256 voxels along the longest side. It is finer, up to a budget, if the solid
/// has thin walls or narrow gaps, or for a `feature` of that size that is to be made.
double chooseVoxelSize(const MeshSolid& solid, std::optional<double> feature = {});

/// The size that is `wanted`, but at most a 256th of the bounds, and no finer than a surface of that area
/// affords.
double affordableVoxelSize(double wanted, const Bounds& bounds, double area);

/// The greatest of 1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4 and 8 times a power of ten that is no more than
/// `size`.
double roundedDown(double size);

/// Warns of walls and gaps that are thinner than a voxel, and of parts that were lost.
/// @throws EmptyResult, which suggests a voxel size; TooLarge.
Grid voxelise(const MeshSolid& solid, const Lattice& lattice, const Context& context = {});

/// The part of the solid within a box. The grid may hold no material.
Grid voxeliseWithin(const MeshSolid& solid, const Lattice& lattice, const Bounds& box,
                    const Context& context = {});

Grid rasteriseOn(const Field& field, const Lattice& lattice, const Context& context = {});

/// Rasterises a field, and mends its band. The grid may hold no material.
Grid levelSetOf(const Field& field, const Lattice& lattice, const Context& context = {});

/// Whether a grid has the voxels of that lattice.
bool liesOn(const Grid& solid, const Lattice& lattice);

/// The same solid as a proper level set on that lattice: the grid itself if it is one.
/// @throws EmptyResult; TooLarge
Grid conform(const Grid& solid, const Lattice& lattice, const Context& context = {});

/// The grid's own lattice, or an upright one that is as fine.
Lattice latticeFor(const Grid& solid);

/// Whether any voxel is inside.
bool holdsMaterial(const Grid& grid);

/// The error for a grid that holds none, with a voxel size to try instead.
EmptyResult nothingInside(double voxelSize, double advice);

/// The grid's mesh.
/// @throws EmptyResult
Mesh surfaceOf(const Grid& solid, const Context& context = {});

/// The measures of that mesh, which is not made.
/// @throws EmptyResult
GridMeasures measuresOf(const Grid& solid, const Context& context = {});

namespace detail {

/// True only if that mesh has triangles. It mostly knows from the first few leaves.
bool hasSurface(const Grid& solid);

}  // namespace detail

/// The box round that mesh, found without making it.
/// @throws EmptyResult
Bounds surfaceBounds(const Grid& solid);

/// Adds triangles with no extent. Distances to the mesh then count the points, and winding numbers do not.
Mesh withPoints(Mesh mesh, std::span<const Vec3> points);

/// The distance to a closed mesh, such as a grid's, however far away, less `offset`.
FieldPtr distanceField(const Mesh& closed, double voxelSize, double offset = 0, const Context& context = {});

}  // namespace vdbtools
