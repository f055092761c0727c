#pragma once

// The inside of a TriangleTree, and the SIMD kernels that walk it. Lengths are in the tree's own frame.

#include <array>

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// A triangle in a frame of its own: its longest side runs from the origin along the first axis, and the
/// third axis is its normal. That keeps slivers, and even segments, precise.
struct Facet {
    Vec3f origin;
    std::array<Vec3f, 3> axes;
    float base;                ///< The length of the longest side.
    Eigen::Vector2f rise;      ///< The direction from the origin to the apex,
    float riseLength;          ///< and how far that is.
    Eigen::Vector2f backRise;  ///< The same from the other end of the base.
    float backRiseLength;

    Vec3f local(const Vec3f& point) const {
        return {axes[0].dot(point - origin), axes[1].dot(point - origin), axes[2].dot(point - origin)};
    }
    Vec3f inPlane(const Eigen::Vector2f& at) const { return origin + at.x() * axes[0] + at.y() * axes[1]; }
    std::array<Vec3f, 3> corners() const { return {origin, inPlane({base, 0}), inPlane(riseLength * rise)}; }
    Vec3f closestTo(const Vec3f& point) const;
};

/// A box that is turned to lie along the surface. It is as thin as the surface is flat, so it rules out
/// far triangles however far away the query is, which a box along the axes does not.
struct TreeNode {
    static constexpr std::uint32_t kLeafBit = 1U << 31;
    static constexpr std::uint32_t kLeafFacets = 8;

    std::array<Vec3f, 3> axes;
    Vec3f middle;  ///< Along each of the axes.
    Vec3f half;
    std::uint32_t link;  ///< The first of its two children, or a leaf's facets.

    bool isLeaf() const { return (link & kLeafBit) != 0; }
    Range facets() const {
        const size_t first = (link & ~kLeafBit) / kLeafFacets;
        return {first, first + link % kLeafFacets + 1};
    }
    Vec3f along(const Vec3f& v) const { return {axes[0].dot(v), axes[1].dot(v), axes[2].dot(v)}; }
    float squaredDistance(const Vec3f& point) const {
        return ((along(point) - middle).cwiseAbs() - half).cwiseMax(0.0F).squaredNorm();
    }
};

/// What a node's triangles add to the winding number from afar.
struct Dipole {
    Vec3f centre;
    float radius;
    Vec3f moment;  ///< The sum of area times normal.
    float area;
};

struct TreeData {
    Buffer<TreeNode> nodes;  ///< The root is first.
    Buffer<Dipole> dipoles;  ///< One for each node.
    Buffer<Facet> facets;
};

/// Queries that go down the tree together. Eight in a row should be close to each other.
struct Probes {
    static constexpr size_t kMost = 512;
    static constexpr size_t kPacket = 8;

    std::array<std::array<float, kMost>, 3> at;
    size_t size = 0;  ///< A multiple of kPacket.

    Vec3f operator[](size_t i) const { return {at[0][i], at[1][i], at[2][i]}; }
    void add(const Vec3f& point) {
        for (int axis = 0; axis < 3; ++axis) at[axis][size] = point[axis];
        ++size;
    }
    void pad() {
        while (size % kPacket != 0) add((*this)[size - 1]);
    }
};

/// Lowers each probe's squared distance to that of the nearest facet. If `facets` is given, it notes which.
void lowerToTree(const TreeData& tree, const Probes& probes, float* squares, std::int32_t* facets);

/// The same for one facet and some whole packets.
void lowerToFacet(const Facet& facet, const Probes& probes, Range range, float* squares);

/// Winding numbers. A node counts as a dipole from `farRadii` times its radius on.
void sumWinding(const TreeData& tree, const Probes& probes, float farRadii, float* windings);

}  // namespace vdbtools
