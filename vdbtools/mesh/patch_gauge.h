#pragma once

#include <array>
#include <optional>

#include "vdbtools/mesh/half_edges.h"

namespace vdbtools {

/// A triangle that stands for a patch of a finer mesh. Three planes, its walls, cut the patch out.
struct CoarseTriangle {
    std::array<Vec3, 3> anchors;  ///< Vertices of the fine mesh. Wall i passes through anchors i and i + 1.
    std::array<Vec3, 3> inward;   ///< The walls' unit normals.
    std::array<Vec3, 3> corners;  ///< Of the triangle itself: at or near the anchors.
    std::uint32_t seed;           ///< The first anchor's index. It must have a single fan.
};

struct PatchMeasures {
    double area = 0;
    double height = 0;  ///< The integral of the patch's height above the triangle's plane.
};

/// Proves that a triangle and its patch are close to each other.
///
/// The walls cut the fine triangles into convex pieces. Each corner of a piece must be within the tolerance
/// of the coarse triangle, and of its side if it lies in a wall. Moving the corners there, and all between
/// them linearly, maps the patch into the triangle and its rim once round the sides. So the map is onto,
/// and moves no point by more than the tolerance: that bounds the distance in both directions.
class PatchGauge {
public:
    /// Points within `rounding` of a wall count as on it. Each thread needs a gauge of its own.
    PatchGauge(const std::vector<Vec3>& vertices, const HalfEdges& fine, double tolerance, double rounding);

    /// Nothing, if the two are too far apart.
    std::optional<PatchMeasures> measure(const CoarseTriangle& triangle);

private:
    struct Corner {
        Vec3 position;       ///< From the first anchor.
        Vec3 depths;         ///< Behind each wall.
        std::uint32_t side;  ///< Of the fine mesh, along which the piece's rim goes on; none along a wall.
    };

    void prepare(const CoarseTriangle& triangle);
    void enqueue(std::uint32_t fineTriangle);
    bool visit(std::uint32_t fineTriangle);
    int clip(const Corner* from, int count, int wall, Corner* to) const;
    bool isClose(const Corner& corner) const;
    bool isCloseToSide(const Vec3& position, int side) const;
    double snapped(double depth) const { return std::abs(depth) < rounding_ ? 0 : depth; }

    const std::vector<Vec3>& vertices_;
    const HalfEdges& fine_;
    double tolerance_;
    double rounding_;
    std::vector<bool> queued_;
    std::vector<std::uint32_t> queue_;

    Vec3 origin_;
    Eigen::Matrix3d walls_;
    Vec3 wallOffsets_;
    std::array<Vec3, 3> corners_;
    std::array<Vec3, 3> sides_;
    std::array<Vec3, 3> sidesOverSquares_;
    std::array<Vec3, 3> across_;  ///< In the triangle's plane, from each side inward.
    Vec3 normal_;
    PatchMeasures measures_;
    double shadow_ = 0;  ///< The patch's signed area as seen along the normal.
};

}  // namespace vdbtools
