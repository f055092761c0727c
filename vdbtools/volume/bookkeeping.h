#pragma once

// The changes to grids that OpenVDB's own classes make.

#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// Sets an entry of the first grid's metadata, or with `ofFile`, of the file's. A number that is written in
/// its plainest form is stored as one, and an empty text removes the entry.
/// @throws InvalidArgument for a key that OpenVDB sets itself.
GridSet withEntry(const GridSet& grids, const std::string& key, const std::string& text, bool ofFile);

/// Whether the grid says that its vectors are in its own frame, and so are not turned with it.
bool hasLocalVectors(const Voxels& voxels);

/// Gives a level set's inactive voxels the sign of the band that encloses them.
Voxels withInteriorFlooded(const Voxels& levelSet);

}  // namespace vdbtools::detail
