#pragma once

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Puts vertices on the creases and corners within single faces, such as a mesh's or a grid's. No second
/// face gives those away, so they are found where the normals jump from one end of an edge to the other.
void findOwnCreases(Seams& seams, Stage& stage);

/// Moves a vertex to the tip of each cone.
void findTips(Seams& seams);

}  // namespace vdbtools
