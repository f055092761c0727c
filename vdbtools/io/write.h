#pragma once

// Each writer fills an OutputFile, which the caller then commits.

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/image.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/io/output_file.h"

namespace vdbtools {

/// Such as ".ply".
std::vector<std::string> meshExtensions();

/// The file's extension picks the format.
/// @throws InvalidArgument if it is not one of meshExtensions().
void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context = {});

enum class VdbCompression { Blosc, Zip, None };

struct VdbOptions {
    bool fog = false;  ///< Add a fog volume named "density".
    VdbCompression compression = VdbCompression::Blosc;
};

/// Writes a level set named "surface". Equal grids give equal bytes.
void writeVdb(OutputFile& file, const Grid& solid, const VdbOptions& options = {},
              const Context& context = {});

void writePng(OutputFile& file, const Image& image, const Context& context = {});

}  // namespace vdbtools
