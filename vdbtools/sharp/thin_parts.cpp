#include "vdbtools/sharp/thin_parts.h"

#include "vdbtools/sharp/projection.h"

namespace vdbtools {
namespace {

/// What is to be taken from the value at a point.
double wideningAt(const Surface& surface, const Vec3& point, double voxel) {
    constexpr double kOpposed = -0.6;      // So wedges of up to 53° count.
    constexpr double kNarrowestGap = 0.1;  // In voxels. What is narrower is a crack, and better closed.
    const TangentPlane near = planeOf(surface, point);
    // No edge of the tetrahedra can cross a layer of this width.
    const double width = 1.2 * voxel * (near.normal.lpNorm<1>() + std::abs(near.normal.sum())) / 2;
    double widening = 0;
    for (const double side : {1, -1}) {
        const Vec3 probe = near.point - side * width * near.normal;
        const TangentPlane far = planeOf(surface, probe);
        const double lacking = side * far.height(probe);
        const double most = width - (side > 0 ? 0 : kNarrowestGap * voxel);
        if (lacking <= 0 || lacking >= most || far.normal.dot(near.normal) > kOpposed) continue;
        // Blocks are found by the true surface, so a sign may change only near that.
        const Vec3 middle = (near.point + far.point) / 2;
        if ((middle - point).norm() < kThinReach * voxel && side * surface.sample(middle).value < 0)
            widening += side * lacking / 2;
    }
    return widening;
}

}  // namespace

void widenThinParts(const Surface& surface, const Lattice& lattice, const Coord& origin,
                    BlockValues& values) {
    if (!surface.traits().thin) return;
    const BlockFlags doubtful = surface.nearThinParts(lattice, origin);
    if (doubtful.none()) return;
    for (int i = 0; i < kBlockPoints; ++i) {
        if (std::abs(values[i]) < kThinReach * lattice.voxelSize && doubtful[i])
            values[i] -= wideningAt(surface, lattice.position(origin + blockPoint(i)), lattice.voxelSize);
    }
}

}  // namespace vdbtools
