#pragma once

// Each writer fills an OutputFile, which the caller then commits.

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/image.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/output_file.h"

namespace vdbtools {

/// Such as ".ply".
std::vector<std::string> meshExtensions();

/// The file's extension picks the format.
/// @throws InvalidArgument if it is not one of meshExtensions().
void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context = {});

enum class VdbCompression { Blosc, Zip, None };

struct VdbOptions {
    bool fog = false;  ///< Beside a single level set, add a fog volume named "density".
    VdbCompression compression = VdbCompression::Blosc;
};

/// Writes a level set named "surface". Equal grids give equal bytes.
void writeVdb(OutputFile& file, const Grid& solid, const VdbOptions& options = {},
              const Context& context = {});

/// Writes grids of any type, each with its own metadata and precision. It only appends to the file.
void writeVdb(OutputFile& file, const GridSet& grids, const VdbOptions& options = {},
              const Context& context = {});

/// Writes NanoVDB's .nvdb. Numbers and masks become floats, and vectors become three floats.
/// @throws BadInput for point grids, and for transforms that are not linear.
void writeNanoVdb(OutputFile& file, const GridSet& grids, const Context& context = {});

void writePng(OutputFile& file, const Image& image, const Context& context = {});

}  // namespace vdbtools
