#pragma once

// Deprecated: writeModel() in io/formats.h also writes attributes.

#include "vdbtools/mesh/quad_mesh.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// The file's extension picks the format. .ply, .obj, .off, .vtk and .inp keep the quads; the others hold
/// only triangles, and get two for each.
/// @throws InvalidArgument if it is not one of meshExtensions().
void writeQuadMesh(OutputFile& file, const QuadMesh& mesh, const Context& context = {});

}  // namespace vdbtools
