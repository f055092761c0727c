#pragma once

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/csg/scene.h"

namespace vdbtools::detail {

/// Each place is compared with the box of every use, so the time grows with their number.
inline constexpr std::size_t kMostAttributedUses = 1000;

/// The attributes of a scene's parts, in their places. It is null if there are none, or too many uses of
/// them.
AttributeFieldPtr attributesOfScene(const Scene& scene);

}  // namespace vdbtools::detail
