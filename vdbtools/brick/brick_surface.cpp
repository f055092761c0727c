#include "vdbtools/brick/brick_surface.h"

#include "vdbtools/brick/window.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools {

Mesh surfaceIn(const Grid& window, const CoordBox& brick, const Context& context) {
    const Lattice lattice = window.lattice().value();
    const Bounds cells(lattice.position(brick.min()), lattice.position(brick.max().array() + 1));
    Mesh mesh = meshGrid(window, context);
    // No triangle lies in a face of its cell.
    std::erase_if(mesh.triangles, [&](const Triangle& t) { return !cells.contains(mesh.centre(t)); });
    return mesh;
}

double volumeIn(const Grid& window, const CoordBox& brick, const Vec3& apex, const Context& context) {
    const Mesh mesh = surfaceIn(window, brick, context);
    return sumOver(mesh.triangles.size(), 0.0,
                   [&](size_t i) { return coneVolume(mesh, mesh.triangles[i], apex); });
}

}  // namespace vdbtools
