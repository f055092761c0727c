#include "vdbtools/mesh/voxel_mesh.h"

#include "vdbtools/mesh/block_faces.h"
#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {

QuadMesh meshVoxels(const Grid& solid, const Context& context) {
    Stage stage(context, "mesh");
    const BlockSet blocks = surfaceBlocks(solid, context);
    const float level = insideLevel(solid);
    const auto insideRows = [&](const Coord& origin) {
        return Neighbourhood(solid, origin).insideRows(level);
    };
    return outerFaces({blocks, insideRows, solid.indexToWorld(), vertexClearance(solid, blocks)}, stage, 1);
}

}  // namespace vdbtools
