#pragma once

// Scenes that only move and combine grids and sound meshes. Those need no formula and no sharp mesher.

#include "vdbtools/csg/scene.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools::detail {

/// Whether it is one. A blend must be of the parts themselves, evenly scaled, and a lone mesh does not count.
bool isAssembly(const Scene& scene);

// The rest take an assembly.

/// That of its finest grid, as it is placed. None if it has only meshes.
std::optional<double> voxelSizeOfAssembly(const Scene& scene);

/// The box round its parts, if it is a plain union of them.
std::optional<Bounds> boundsOfAssembly(const Scene& scene, const Context& context);

struct AssemblyField {
    FieldPtr field;
    double thinWall;  ///< A fiftieth of some part's surface is on walls that are thinner than this.
};

/// Its distances, for a grid on that lattice.
AssemblyField fieldOfAssembly(const Scene& scene, const Lattice& lattice, const Context& context);

/// Its meshes' own triangles, cut where they cross. None unless it is meshes alone, with no blend, whose
/// faces cross cleanly and nowhere coincide; and none in a build without CGAL.
std::optional<Mesh> meshOfAssembly(const Scene& scene, const Context& context);

}  // namespace vdbtools::detail
