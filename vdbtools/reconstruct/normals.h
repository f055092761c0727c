#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// Gives each site whose normal is zero one from its neighbours' positions. It points the way of the
/// normals that they were given, if any.
void estimateNormals(Cloud& cloud, float noise, const Context& context);

/// Flips normals so that they agree along each surface, and point out of the material. A surface inside
/// another bounds a cavity. Needs reaches and areas.
void orientNormals(Cloud& cloud, float noise, const Context& context);

/// The volume that the sites enclose: negative if their normals point inward.
double enclosedVolume(std::span<const Site> sites);

}  // namespace vdbtools::recon
