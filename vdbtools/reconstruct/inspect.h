#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// How well a site fits in with its neighbours.
struct Fitness {
    /// With this much support, a site is part of a surface.
    static constexpr int kTrusted = 5;

    std::uint8_t support;   ///< Neighbours on one smooth surface with it, whichever way their normals point.
    std::uint8_t opposing;  ///< Those of them whose normals point to the other side.
    std::uint8_t misses;    ///< Neighbours that miss that surface by more than a very little.
    bool lopsided;          ///< Its neighbours are mostly to one side, as at the rim of a hole.

    bool trusted() const { return support >= kTrusted; }
    bool flipped() const { return 2 * opposing > support; }
};

/// Sets a site's reach and area from its neighbours, and judges it.
Fitness inspectSite(Cloud& cloud, size_t site, Neighbours neighbours, float noise);

Buffer<Fitness> inspect(Cloud& cloud, float noise, const Context& context);

/// The median over an inspected cloud.
float typicalReach(const Cloud& cloud);

/// The sites that are not outliers. A sparse part of the surface is kept, since it is still a surface.
Indices findInliers(const Cloud& cloud, const Buffer<Fitness>& fitness, float noise);

}  // namespace vdbtools::recon
