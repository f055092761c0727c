#pragma once

// Deprecated: writeModel() in io/formats.h also writes attributes.

#include "vdbtools/core/geometry.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// Such as ".xyz".
std::vector<std::string> pointExtensions();

/// The file's extension picks the format. All hold normals, and all but OBJ hold radii.
/// @throws InvalidArgument if it is not one of pointExtensions().
void writePoints(OutputFile& file, const Points& points, const Context& context = {});

}  // namespace vdbtools
