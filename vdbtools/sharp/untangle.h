#pragma once

#include "vdbtools/sharp/crossings.h"

namespace vdbtools {

/// Merges vertices and turns edges until the `tangled` triangles cross no others, as far as it can without
/// changing the shape by more than a part of a voxel. Returns those that still do.
/// It does not keep the vertices' sides, so it must be the last edit.
Indices untangle(Seams& seams, Crossings& crossings, Indices tangled, const Context& context);

}  // namespace vdbtools
