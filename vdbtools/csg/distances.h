#pragma once

#include "vdbtools/csg/compile.h"

namespace vdbtools {

/// A part of a scene as a mesh, in the space that it was mapped to.
struct MeshedPart {
    MeshSolidPtr solid;   ///< Null if nothing of it is there.
    SurfacePtr distance;  ///< Less the offset that was asked for.
};

/// Gives the distances to parts of a scene, for blends and offsets.
class Distances {
public:
    /// The distances must be right within the options' bounds.
    Distances(CompileOptions options, const Context& context)
        : options_(std::move(options)), context_(context) {}

    /// Primitives have true distances, and combinations the least or the greatest of their children's. They
    /// matter as far as `reach`.
    Face of(const Scene& part, const Eigen::Affine3d& map, double reach) const;

    /// With the true distance to it, whatever it is made of.
    MeshedPart meshed(const Scene& part, const Eigen::Affine3d& map, double offset, double reach) const;

private:
    class Walk;
    CompileOptions options_;
    const Context& context_;
};

/// Whether a combination's offset is the combination of its children's, as a union's is if it grows.
bool sharesOffset(const Combination& node, double distance);

MeshSolidPtr transformed(const MeshSolidPtr& solid, const Eigen::Affine3d& map, const Context& context);

}  // namespace vdbtools
