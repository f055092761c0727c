#pragma once

#include "vdbtools/grid/interpolate.h"

namespace vdbtools {

/// A steady velocity grid, seen from the index space of a solid.
struct Flow {
    Flow(const Volume<Vec3f>& grid, const Eigen::Affine3d& solidToWorld);

    const Volume<Vec3f>& velocities;
    Eigen::Affine3d toGrid;   ///< From the solid's voxels to those of the velocities.
    Eigen::Matrix3d toSolid;  ///< Of world vectors.
    Bounds varying;           ///< In the velocities' voxels. Beyond it there is only the background.
    double voxelSize;         ///< The velocities' shortest side, in the solid's voxels.
};

/// Follows a flow for one thread, by fourth-order Runge-Kutta in steps that adapt to it.
class Tracer {
public:
    Tracer(const Flow& flow, const Context& context)
        : flow_(flow), context_(context), cache_(flow.velocities) {}

    Vec3 velocityAt(const Vec3& position);

    /// Where a particle is after `time`, which may be negative.
    /// @throws BadInput if it meets a velocity that is not finite; TooLarge if the path seems endless.
    Vec3 trace(Vec3 position, double time);

private:
    /// The velocities at a cell's corners, padded for SIMD. Short steps ask for the same cell many times.
    struct Cell {
        Coord low = Coord::Constant(std::numeric_limits<int>::max());
        std::array<Eigen::Vector4f, 8> corners;
    };

    Eigen::Vector4f interpolate(const Vec3& index, Cell& cell);

    /// How far a step may go without leaping over a feature of the velocities.
    double longestStride(const Vec3& position) const;

    const Flow& flow_;
    const Context& context_;
    VolumeCache<Vec3f> cache_;
    std::array<Cell, 3> cells_;  ///< One for each component of a staggered grid.
};

}  // namespace vdbtools
