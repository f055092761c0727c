#pragma once

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// The lattice rounds the edges of a mesh or a grid. Where one of those is flush with another face, the two
/// therefore leave a sliver or a groove, whose vertices lie where the faces cancel. This moves such a vertex
/// to the edge that ends the film, and returns whether it did.
bool leaveFilm(SeamVertex& vertex, std::span<const Face* const> own, const SharpScale& scale);

}  // namespace vdbtools
