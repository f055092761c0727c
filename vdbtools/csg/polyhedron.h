#pragma once

#include "vdbtools/csg/scene.h"

namespace vdbtools {

/// A mesh of few flat sides as a scene of half-spaces, whose creases and flush faces then come out exact.
/// It gives none for any other mesh.
std::optional<Scene> asHalfSpaces(const MeshSolid& solid);

}  // namespace vdbtools
