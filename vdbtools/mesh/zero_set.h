#pragma once

#include <optional>

#include "vdbtools/grid/grid.h"

namespace vdbtools {

struct SurfacePoint {
    Vec3 position;
    Vec3 normal;  ///< Of unit length, outward.
};

/// Finds points where a grid's trilinear interpolant is zero. It remembers the leaves that it met last, so
/// each thread needs a copy of its own.
///
/// Positions are local: world offsets from voxel (0, 0, 0), in units of Grid::voxelSize().
class ZeroSet {
public:
    /// The grid must outlive this.
    explicit ZeroSet(const Grid& grid);

    const Eigen::Matrix3d& indexToLocal() const { return indexToLocal_; }

    /// Takes a position in index space.
    bool insideAtIndex(const Vec3& index) { return interpolate(index, nullptr) <= 0; }

    /// The nearest place within `reach` of `from` where the line along the unit vector `outward` leaves the
    /// solid. Where it enters does not count, so the back of a thin wall is never taken for its front.
    std::optional<SurfacePoint> alongLine(const Vec3& from, const Vec3& outward, double reach);

    /// A zero that Newton's steps along the gradient find within `reach`.
    std::optional<SurfacePoint> downhill(const Vec3& from, double reach);

    /// A zero between a point that is inside and one that is not.
    SurfacePoint between(Vec3 inside, Vec3 outside);

    /// The direction of the gradient, which jumps from cell to cell. It is zero beyond the band.
    Vec3 normalAt(const Vec3& position);

    /// The same from differences across a voxel, which is continuous.
    Vec3 broadNormalAt(const Vec3& position);

private:
    struct CachedBlock {
        Coord origin = Coord::Ones();  ///< No block starts there.
        Block block;
    };

    const Block& blockOf(const Coord& voxel);
    void loadCell(const Coord& cell);
    double interpolate(const Vec3& index, Vec3* gradient);
    double valueAt(const Vec3& position, Vec3& gradient);

    const Grid& grid_;
    double level_;
    Eigen::Matrix3d indexToLocal_;
    Eigen::Matrix3d localToIndex_;
    std::array<CachedBlock, 64> blocks_;
    Coord cell_ = Coord::Zero();
    std::array<double, 8> corners_{};
};

}  // namespace vdbtools
