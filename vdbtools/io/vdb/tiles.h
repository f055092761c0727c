#pragma once

// A level set as a folder of .vdb files that each hold a brick, and their index. docs/cluster.md has the
// format.

#include "vdbtools/grid/grid.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

inline constexpr std::string_view kTileIndexName = "tiles.json";

bool isTileIndex(const InputFile& file);

/// All tiles as one grid.
/// @throws BadInput; IoError; TooLarge.
Grid readTiles(const InputFile& index);

}  // namespace vdbtools
