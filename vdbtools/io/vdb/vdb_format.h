#pragma once

#include "vdbtools/grid/grid_set.h"
#include "vdbtools/platform/input_file.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

inline constexpr std::string_view kVdbMagic{" BDV\0\0\0\0", 8};

/// Every grid of a file or a stream, and its metadata. grid/forms.h finds the solid or the points among them.
/// @throws BadInput or TooLarge
GridSet readVdb(const InputFile& file);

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

/// Every grid of numbers or vectors in a .nvdb, plain or compressed. Quantised ones become floats.
/// @throws BadInput or TooLarge
GridSet readNanoVdb(const InputFile& file);

/// Writes NanoVDB's .nvdb. Numbers and masks become floats, and vectors become three floats.
/// @throws BadInput for point grids, and for transforms that are not linear.
void writeNanoVdb(OutputFile& file, const GridSet& grids, const Context& context = {});

}  // namespace vdbtools
