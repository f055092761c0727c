#pragma once

// Deprecated: writeModel() in io/formats.h also writes attributes. Each writer fills an OutputFile, which the
// caller then commits.

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/image.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/image/png.h"
#include "vdbtools/io/vdb/vdb_format.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// Such as ".ply".
std::vector<std::string> meshExtensions();

/// The file's extension picks the format.
/// @throws InvalidArgument if it is not one of meshExtensions().
void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context = {});

}  // namespace vdbtools
