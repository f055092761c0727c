#pragma once

#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/input_file.h"

namespace vdbtools {

inline constexpr std::string_view kVdbMagic{" BDV\0\0\0\0", 8};

/// Every grid of a file or a stream, and its metadata. grid/forms.h finds the solid or the points among them.
/// @throws BadInput or TooLarge
GridSet readVdb(const InputFile& file);

}  // namespace vdbtools
