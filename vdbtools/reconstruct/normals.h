#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/inspect.h"

namespace vdbtools::recon {

/// Gives each site whose normal is zero one from its neighbours' positions. It points the way of the
/// normals that they were given, if any.
void estimateNormals(Cloud& cloud, float noise, const Context& context);

/// A site whose estimate failed, as by a crease or a thin wall, takes the normal of trusted neighbours
/// whose plane it lies in, and is trusted too.
void borrowNormals(Cloud& cloud, Buffer<Fitness>& fitness, float noise);

/// Flips normals so that they agree along each surface, and point out of the material. A surface inside
/// another bounds a cavity. Needs reaches and areas.
void orientNormals(Cloud& cloud, float noise, const Context& context);

/// If the scan is `layered`, sheets that lie close together are not the sides of a wall, but scans of one
/// side that are out of register.
void orientNormals(Cloud& cloud, float noise, bool layered, const Context& context);

/// Whether more than a few sites have a neighbour whose normal is opposite.
bool hasFacingSheets(const Cloud& cloud);

/// Where neighbourhoods were too tangled to give good normals, as on tips and thin edges, turns them
/// towards the gradient of the winding number of all.
void refineNormals(Cloud& cloud, const Indices& doubtful, const Context& context);

}  // namespace vdbtools::recon
