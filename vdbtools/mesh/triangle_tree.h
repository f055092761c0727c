#pragma once

#include <limits>
#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/mesh/triangle_nodes.h"

namespace vdbtools {

/// Answers questions about where a mesh's triangles are: the nearest, those on a ray, and how they wind
/// round a point. It keeps no reference to the mesh. A triangle with two equal corners is a segment.
class TriangleTree {
public:
    /// @throws InvalidArgument if there are no triangles; TooLarge.
    explicit TriangleTree(const Mesh& mesh, const Context& context = {});

    const Bounds& bounds() const { return bounds_; }

    /// Distances are good to about this much, since the tree holds floats.
    double precision() const { return 3e-7 * bounds_.sizes().maxCoeff(); }

    struct Nearest {
        double distance;
        Vec3 point;
        std::uint32_t triangle;
    };

    std::vector<Nearest> nearest(std::span<const Vec3> points) const;

    /// The distance to the nearest triangle, or `limit` if that is less.
    double distance(const Vec3& point, double limit = std::numeric_limits<double>::infinity()) const;

    /// Generalised winding numbers, good to a few hundredths: 1 inside a closed mesh, and 0 outside.
    std::vector<float> winding(std::span<const Vec3> points) const;

    /// Both visitors return how much farther the search need go.
    using NearVisitor = std::function<double(const Nearest&)>;
    void forNear(const Vec3& point, double reach, const NearVisitor& visit) const;

    struct Hit {
        double distance;
        std::uint32_t triangle;
        bool leaving;  ///< The ray comes out at the triangle's front.
    };

    /// `direction` is a unit vector. The hits come in no order, and one on an edge may come twice.
    using HitVisitor = std::function<double(const Hit&)>;
    void forHits(const Vec3& start, const Vec3& direction, double reach, const HitVisitor& visit) const;

    /// How far a ray goes before it first comes out at a triangle's front, if it does within `reach`.
    std::optional<double> exit(const Vec3& start, const Vec3& direction, double reach) const;

    // For the kernels, whose frame has the mesh at its origin, about one unit across.
    const TreeData& data() const { return data_; }
    double scale() const { return scale_; }
    Vec3f toLocal(const Vec3& point) const { return ((point - centre_) * scale_).cast<float>(); }

private:
    Nearest nearestOn(size_t facet, const Vec3& point) const;

    Bounds bounds_;
    Vec3 centre_;
    double scale_ = 1;
    Indices triangles_;  ///< Of each facet.
    TreeData data_;
};

/// Far enough for the dipoles to tell inside from outside.
inline constexpr float kSignRadii = 2.2F;

namespace detail {

/// Winding numbers that are on the right side of a half. Where many parts crowd round a probe, the dipoles'
/// errors add up to tenths, so those in doubt are summed again with far more care.
void sumSureWinding(const TreeData& tree, const Probes& probes, float* windings);

}  // namespace detail

}  // namespace vdbtools
