#pragma once

#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/render/ray_caster.h"

namespace vdbtools {

/// The paper's ray tracer. Along a ray the density is piecewise of degree 6, and its first root is the hit.
std::shared_ptr<const RayCaster> metacubeTracer(const PlacedMetacubes& metacubes);

}  // namespace vdbtools
