#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools::mend {

/// Moves a cap's inner vertices. Its first ones, one for each of `rimNormals`, stay. It becomes a soap film,
/// and then bends as a thin plate toward those normals, unless they are more than about 70 degrees off.
void fair(Mesh& cap, const std::vector<Vec3f>& rimNormals);

}  // namespace vdbtools::mend
