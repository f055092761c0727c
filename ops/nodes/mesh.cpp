#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"

namespace vdbtools::ops {

Operator declareMesh() {
    return {
        .name = "mesh",
        .summary = "Turn a solid into a closed, manifold mesh.",
        .details =
            "A mesh that is one already is not resampled, unless a voxel size, quads or voxels are asked "
            "for. "
            "Sharp edges are exact from a scene or a mesh, and as good as the distances allow from a .vdb.",
        .example = "scan.vdb -o solid.stl --max-error 0.02",
        .inputs = {solidInput()},
        .parameters = meshParameters("smooth"),
        .run = runMesh,
        .makes = ResultKind::Mesh,
        .check = checkMesh,
        .conserves = true};
}

}  // namespace vdbtools::ops
