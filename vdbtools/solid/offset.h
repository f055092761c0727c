#pragma once

#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

struct OffsetOptions {
    double distance = 0;  ///< World units; negative shrinks.
    /// Of the result. By default the grid's own, or one that suits the mesh.
    std::optional<Lattice> lattice{};
};

/// Moves the surface along its normals. Time follows the area of the result, not the distance.
/// @throws EmptyResult if nothing is left; TooLarge.
Grid offset(const Grid& solid, const OffsetOptions& options, const Context& context = {});

/// Measures from the mesh's own triangles where it can, which is quicker and keeps sharp edges exact.
Grid offset(const MeshSolid& solid, const OffsetOptions& options, const Context& context = {});

struct FilletOptions {
    double concave = 0;  ///< The radius of a ball that rolls outside. What it cannot reach is filled.
    double convex = 0;   ///< Of one that then rolls inside. What it cannot reach is removed.
};

/// @throws EmptyResult if the inner ball fits nowhere.
Grid fillet(const Grid& solid, const FilletOptions& options, const Context& context = {});

/// The same of a mesh, on that lattice. It is quicker for a wide ball.
Grid fillet(const MeshSolid& solid, const Lattice& lattice, const FilletOptions& options,
            const Context& context = {});

struct ShellOptions {
    double thickness = 0;        ///< Inward from the surface.
    double drainRadius = 0;      ///< Zero: no drain holes.
    std::vector<Vec3> drains{};  ///< Near the surface. None: as low, along z, as one fits in each cavity.
};

struct Hollowed {
    Grid grid;
    std::vector<Vec3> drains;  ///< Where they open on the surface.
};

/// Hollows a solid. One that is nowhere thick enough is not hollowed, with a warning, but its own voids get
/// the drains. Where those are placed automatically, cavities that are too small for one are left filled.
Hollowed shell(const Grid& solid, const ShellOptions& options, const Context& context = {});

}  // namespace vdbtools
