#include "ops/product.h"

#include "vdbtools/core/error.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {

Bounds Printable::bounds() const {
    Bounds all;
    for (const BodyPtr& body : bodies) all.extend(body->bounds());
    return all;
}

const Grid& Product::solid() {
    if (!grid && gridOfMesh) grid = gridOfMesh(mesh.value());
    if (!grid && makeGrid) grid = makeGrid();
    if (grid) return *grid;
    throw BadInput(points ? "the result is points, not a solid; write a .ply, .xyz, .csv, .obj or .vdb"
                   : mesh ? "the result is an open surface, not a solid; write a mesh"
                          : "the result is no solid; write a .vdb or .nvdb");
}

const Mesh& Product::surface(const Context& context) {
    if (!mesh) mesh = quads ? triangulate(*quads) : surfaceOf(solid(), context);
    return *mesh;
}

Printable Product::printable(const Context& context) {
    if (makePrintable) return makePrintable();
    return {.bodies = {gridBody(solid(), context)}, .voxelSize = solid().voxelSize()};
}

}  // namespace vdbtools::ops
