#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Points spread evenly by area, with their triangles' normals. There are none if the mesh has no area.
Points sampleSurface(const Mesh& mesh, std::size_t count, unsigned seed = 0);

}  // namespace vdbtools
