#include "vdbtools/mesh/mesher.h"

#include <fmt/format.h>

#include "vdbtools/mesh/marching_cubes.h"

namespace vdbtools {

Mesh meshGrid(const Grid& solid, const Context& context) {
    Stage stage(context, "mesh");
    const MarchingCubes cubes(solid, stage);
    context.requireMemory(
        static_cast<double>(cubes.vertexCount() * sizeof(Vec3) + cubes.triangleCount() * sizeof(Triangle)),
        fmt::format("a mesh of {} triangles", cubes.triangleCount()), "choose larger voxels");
    Mesh mesh;
    mesh.vertices.resize(cubes.vertexCount());
    mesh.triangles.resize(cubes.triangleCount());
    stage.forChunks(cubes.blockCount(), 64, 0.8, [&](Range chunk) {
        BlockTriangles made;
        for (const size_t block : chunk) {
            cubes.triangulate(block, made);
            for (size_t i = 0; i < made.ownVertices; ++i) mesh.vertices[made.numbers[i]] = made.positions[i];
            Triangle* out = mesh.triangles.data() + made.firstTriangle;
            for (const auto& [a, b, c] : made.triangles)
                *out++ = {made.numbers[a], made.numbers[b], made.numbers[c]};
        }
    });
    return mesh;
}

}  // namespace vdbtools
