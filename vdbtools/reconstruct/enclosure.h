#pragma once

// What a surface encloses, and so which of its sides is the outside.

#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

struct Enclosure {
    double
        volume;  ///< Negative if the normals point inward. An open surface is closed by the plane of its rim.
    double area;
    Vec3 centre;
    Vec3 facing;  ///< The sum of the normals by area, which is square to that plane.
};

Enclosure enclosureOf(std::span<const Site> sites);

/// For each of a scan's surfaces, whether its normals point inward, if nothing encloses it. A surface bulges
/// outward. A large flat one is a table, and faces those that bulge. Other flat ones face away from the
/// scan's middle, or if they hold that, up.
std::vector<bool> findInsideOut(const std::vector<Enclosure>& surfaces);

}  // namespace vdbtools::recon
