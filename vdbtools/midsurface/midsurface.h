#pragma once

// Shell models of thin parts, after Woo (2009). docs/midsurfaces.md explains the method.

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/core/shell_model.h"

namespace vdbtools {

struct MidSurfaceOptions {
    /// The side of a triangle, less at holes and bends. By default it is chosen, and curves are followed
    /// closely.
    std::optional<double> elementSize{};
    bool keepBranches = false;  ///< The whole medial surface, out to every convex edge and corner.
    std::vector<Vec3>
        sides{};  ///< Points on faces that show a wall's thickness, besides those that are found.
    std::vector<Vec3> walls{};  ///< Points on faces that are no such side faces.
};

struct MidSurface {
    ShellModel model;
    double elementSize = 0;
    size_t samples = 0;
    size_t facets = 0;  ///< Of the Voronoi diagram, that were kept.
    /// The boxes round the regions that are no shell, largest first.
    std::vector<Bounds> chunks;
};

/// `surface` is closed, wound outward, and does not cross itself. Chunky regions are warned of.
/// @throws EmptyResult if the solid has no thin wall; InvalidArgument; TooLarge
MidSurface midSurface(const Mesh& surface, const MidSurfaceOptions& options = {},
                      const Context& context = {});

}  // namespace vdbtools
