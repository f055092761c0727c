#pragma once

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Removes the shells that are mere films, or specks of about a voxel. Returns how many of the specks had
/// any volume to speak of.
size_t dropSpecks(Seams& seams);

struct SeamFaults {
    Indices tangled;    ///< Triangles that still cross.
    size_t specks = 0;  ///< That untangling cut off, and were dropped.
};

/// Takes the faces' growth off the vertices, except where pieces would then touch, and untangles the
/// triangles that cross.
SeamFaults finishSeams(Seams& seams, const Context& context);

}  // namespace vdbtools
