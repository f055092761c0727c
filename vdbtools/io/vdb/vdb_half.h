#pragma once

// The trees of half floats that OpenVDB has from version 13 on. It includes OpenVDB's headers.

#include "vdbtools/grid/vdb.h"
#include "vdbtools/io/vdb/vdb_scanner.h"

namespace vdbtools::detail {

/// Moves past a tree's topology and leaves, and puts their values into an empty grid.
/// @throws BadInput; TooLarge
void readHalfTree(const InputFile& file, VdbScanner& scanner, const LeafFormat& format,
                  openvdb::FloatGrid& grid);

}  // namespace vdbtools::detail
