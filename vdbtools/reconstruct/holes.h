#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {

/// Invents sites that close the holes next to the `rims`. They lie where the winding number has the value
/// that it has on the scan itself, so a small hole closes like a soap film, and a wide one
/// with a shallow dome. Their spacing grows with the distance from the scan.
Sites fillHoles(const Cloud& cloud, const Winding& winding, const Indices& rims, const Context& context);

/// The same for only the wide holes whose rims lie in a plane, which close in that plane.
Sites capFlatOpenings(const Cloud& cloud, const Winding& winding, const Indices& rims, float noise,
                      const Context& context);

}  // namespace vdbtools::recon
