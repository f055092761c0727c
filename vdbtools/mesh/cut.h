#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// The part of a mesh where a value, given at the vertices, is not positive. The cut is left open.
Mesh cutMesh(const Mesh& mesh, std::span<const double> values);

}  // namespace vdbtools
