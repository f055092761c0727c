#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/patch.h"

namespace vdbtools::recon {

/// Lengths are in the cloud's frame.
struct FitSettings {
    Basis basis = Basis::Adaptive;
    float tolerance = 0;
    float finestTolerance = 0;  ///< For polynomials in domains that cannot be divided.
    float noise = 0;
    float voxel = 0;
    bool measuredNormals = false;  ///< The normals tell more than the positions do.
};

/// The leaves of an octree. Those that the surface passes through have a patch whose ball holds them.
struct Domains {
    std::vector<Patch> patches;
    std::vector<Box> inside;   ///< Leaves wholly in the material.
    std::vector<Box> outside;  ///< Leaves wholly out of it.
    Box root;
};

/// Yoo's adaptive decomposition: each domain takes the cheapest function that is within the tolerance, and
/// is divided where even an RBF would be too large or too poor.
Domains decompose(const Cloud& cloud, const FitSettings& settings, const Context& context);

}  // namespace vdbtools::recon
