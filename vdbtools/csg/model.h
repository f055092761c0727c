#pragma once

// Meshes, grids and fields of scenes.

#include "vdbtools/brick/bricks.h"
#include "vdbtools/core/context.h"
#include "vdbtools/csg/scene.h"
#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// The box round a scene's solid, to about a hundredth of its size.
/// @throws BadInput if it has no end; EmptyResult.
Bounds boundsOf(const Scene& scene, const Context& context = {});

/// As for a mesh: about 256 voxels across `bounds`, or more for thin primitives and walls, or a `feature` of
/// that size.
double chooseVoxelSize(const Scene& scene, const Bounds& bounds, std::optional<double> feature = {},
                       const Context& context = {});

/// The scene's metacubes, if it is nothing else.
std::optional<PlacedMetacubes> metacubesOf(const Scene& scene);

/// A scene made ready for one voxel size.
class SceneModel {
public:
    /// @throws BadInput if it has no end; EmptyResult; TooLarge.
    SceneModel(const Scene& scene, double voxelSize, const Context& context = {});

    /// It prunes itself box by box. Its signs and zeros are exact, but its values are no distances.
    FieldPtr field() const { return formulaField(formula_, bounds_); }

    /// Closed and manifold, with its vertices on the exact surface and edges along the creases.
    /// @throws EmptyResult; TooLarge
    Mesh mesh(const Context& context = {}) const;

    /// A level set of true distances. `sharp` is mesh(), which gives them near the creases.
    /// @throws EmptyResult; TooLarge
    Grid grid(const Mesh& sharp, const Lattice& lattice, const Context& context = {}) const;

    /// Whether grid() reads that mesh. A large scene of primitives meshes its creases alone.
    bool needsMesh() const;

    /// The same grid in bricks.
    BrickedPtr bricks(const Lattice& lattice, const Context& context = {}) const;

private:
    /// Its grid then comes straight from its values, which is far quicker than by way of its mesh.
    bool hasExpression() const;

    /// The thickness of a primitive, or of a notable share of the walls, if that is under the voxel size.
    std::optional<double> thinWall(double voxelSize, const Context& context) const;

    Scene scene_;
    Bounds bounds_;
    Lattice lattice_;
    Formula formula_;
    double thinnest_;
};

/// The same as SceneModel::grid(), for when the mesh is not wanted.
Grid voxelise(const Scene& scene, const Lattice& lattice, const Context& context = {});

/// The same grid in bricks.
BrickedPtr sceneBricks(const Scene& scene, const Lattice& lattice, const Context& context = {});

/// The sharp mesh of a level set, on its own lattice. Edges are as good as the distances in its band.
/// @throws EmptyResult; TooLarge
Mesh meshSharp(const Grid& solid, const Context& context = {});

}  // namespace vdbtools
