#pragma once

#include "vdbtools/field/strut_kernel.h"

namespace vdbtools {

/// The curves that a rolling ball's centre follows: the creases of the union of capsules, each of which has
/// been grown by the ball's radius. They come as short lines with no radius, from `origin`. Most follow the
/// one before.
///
/// They lie within about twice `tolerance` of both surfaces. Where one capsule sinks less than kSpineSlack
/// tolerances into another, there may be none.
std::vector<LocalStrut> traceSpine(std::span<const Capsule> grown, double tolerance, const Vec3& origin);

inline constexpr double kSpineSlack = 3;

}  // namespace vdbtools
