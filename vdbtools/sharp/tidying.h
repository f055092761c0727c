#pragma once

// Passes of edits over all the seams.

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Faces that coincide leave steps of a few grains, which must close while their rims' vertices are in pairs.
void closeSteps(Seams& seams);

/// Moves vertices into their neighbours, and so onto the creases, until no edge is under `reach` voxels.
void thinOut(Seams& seams, double reach);

/// Mends triangles that are turned over, flat or badly shaped.
void mendAllFlaws(Seams& seams);

}  // namespace vdbtools
