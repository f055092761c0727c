#pragma once

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Removes the shells that are mere films, or specks of about a voxel. Returns how many of the specks had
/// any volume to speak of.
size_t dropSpecks(Seams& seams);

/// Takes the faces' growth off the vertices, except where pieces would then touch, and untangles the
/// triangles that cross. Returns those that still do.
Indices finishSeams(Seams& seams, const Context& context);

}  // namespace vdbtools
