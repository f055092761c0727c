#pragma once

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Removes the shells that are mere films, or specks of about a voxel. Returns how many of the specks had
/// any volume to speak of.
size_t dropSpecks(Seams& seams);

/// Takes the faces' growth off the vertices, except where pieces would then touch along an edge or at a
/// point.
void undoGrowth(Seams& seams);

}  // namespace vdbtools
