#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// The `count` sites nearest to a position, or all if there are fewer; nearest first.
void findNearest(const Cloud& cloud, const Vec3f& position, size_t count, std::vector<Neighbour>& found);

/// The sites within a ball. Gives up, and returns false, once there are more than `most`.
bool findInBall(const Cloud& cloud, const Vec3f& centre, float radius, size_t most, Indices& found);

using NeighbourhoodVisitor = std::function<void(size_t site, Neighbours neighbours)>;

/// Visits every site, in parallel, with its kNeighbours nearest others, nearest first. The cloud must have
/// that many. The sites of a bucket share one search, which is several times faster than one each.
void forNeighbourhoods(const Cloud& cloud, Stage& stage, double share, const NeighbourhoodVisitor& visit);

}  // namespace vdbtools::recon
