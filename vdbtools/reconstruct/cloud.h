#pragma once

// The points as the method sees them: floats in a frame where the scan is about one unit across, in Morton
// order, under a tree of boxes.

#include <span>

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools::recon {

using Box = Eigen::AlignedBox3f;

/// How many neighbours make a point's neighbourhood.
inline constexpr int kNeighbours = 16;

inline Eigen::Array4f padded(const Vec3f& v) {
    return {v.x(), v.y(), v.z(), 0};
}

struct Frame {
    Vec3 origin = Vec3::Zero();
    double unit = 1;  ///< The world length of one local unit.

    Vec3f toLocal(const Vec3& world) const { return ((world - origin) * (1 / unit)).cast<float>(); }
    Vec3 toWorld(const Vec3f& local) const { return origin + unit * local.cast<double>(); }
};

struct Site {
    Vec3f position;
    Vec3f normal;   ///< Of unit length, or zero while it is unknown.
    float reach;    ///< The radius of its neighbourhood. No gap in an even scan is as wide.
    float area;     ///< The surface that it stands for.
    bool invented;  ///< It closes a hole, and was never measured.
};

using Sites = Buffer<Site>;

/// Sorts sites within two units of the origin into Morton order.
Sites sortAlongCurve(const Sites& sites);

/// Merges a few sorted sites into many.
Sites mergeAlongCurve(const Sites& many, const Sites& few);

/// A site's place in that order.
std::uint64_t curveKey(const Vec3f& position);

struct Neighbour {
    float square;  ///< Of the distance.
    std::uint32_t index;

    bool operator<(const Neighbour& other) const { return square < other.square; }
};

using Neighbours = std::span<const Neighbour>;

class Cloud {
public:
    /// The most sites in a leaf of the tree.
    static constexpr size_t kBucketSize = 32;

    /// Its first child follows it directly.
    struct Node {
        Eigen::Array4f low;  ///< Its box, with a fourth coordinate of zero so that it fills a vector.
        Eigen::Array4f high;
        std::uint32_t first;
        std::uint32_t last;
        std::uint32_t toSecond;  ///< How far on its second child is; zero for a bucket.
        std::uint32_t span;      ///< The nodes in its subtree, itself included.

        Box box() const { return {low.head<3>(), high.head<3>()}; }

        /// The squared distance to the box between two corners.
        float squaredGap(const Eigen::Array4f& from, const Eigen::Array4f& to) const {
            return (low - to).max(from - high).max(0.0F).square().sum();
        }

        bool isBucket() const { return toSecond == 0; }
        Range sites() const { return {first, last}; }
    };

    /// `sorted` is in Morton order, and not empty.
    explicit Cloud(Sites sorted);

    size_t size() const { return sites_.size(); }
    const Sites& sites() const { return sites_; }
    const Site& operator[](size_t i) const { return sites_[i]; }
    Site& operator[](size_t i) { return sites_[i]; }  ///< Its position must not change.
    Box bounds() const { return nodes_[0].box(); }
    const std::vector<Node>& nodes() const { return nodes_; }

    /// One coordinate of every site, padded for SIMD loads.
    const float* coordinates(int axis) const { return coordinates_[axis].data(); }

    /// Up to `count` indices, spread evenly along the curve.
    Indices probes(size_t count) const;

    /// Goes down the tree, into the children of each node for which `enter(node, its index)` is true.
    template <class Enter>
    void walk(const Enter& enter) const {
        const Node* nodes = nodes_.data();
        for (std::uint32_t index = 0; index < nodes[0].span;)
            index += enter(nodes[index], index) ? 1 : nodes[index].span;
    }

    /// A value for each node: `ofBucket(sites)` for the leaves, and `merge(first, second)` above them.
    template <class Value, class OfBucket, class Merge>
    Buffer<Value> fold(const OfBucket& ofBucket, const Merge& merge) const {
        Buffer<Value> values(nodes_.size());
        const auto visit = [&](const auto& self, size_t index) -> void {
            const Node& node = nodes_[index];
            if (node.isBucket()) {
                values[index] = ofBucket(std::span(&sites_[node.first], node.sites().size()));
                return;
            }
            forBoth(node.sites(),
                    [&](size_t child) { self(self, index + (child == 0 ? 1 : node.toSecond)); });
            values[index] = merge(values[index + 1], values[index + node.toSecond]);
        };
        visit(visit, 0);
        return values;
    }

    /// The greatest reach under each node.
    Buffer<float> greatestReaches() const;

private:
    /// Calls `body(0)` and `body(1)`, in parallel if there are enough sites to share.
    template <class Body>
    static void forBoth(Range sites, const Body& body) {
        if (sites.size() > kLightGrain) return forEach(2, 1, body);
        body(0);
        body(1);
    }

    void build(Range range, const Buffer<std::uint64_t>& keys, std::vector<Node>& nodes);

    Sites sites_;
    std::array<Buffer<float>, 3> coordinates_;
    std::vector<Node> nodes_;
};

/// The value below which `share` of the values lie. There must be some.
float quantile(std::vector<float> values, double share);

inline float median(std::vector<float> values) {
    return quantile(std::move(values), 0.5);
}

}  // namespace vdbtools::recon
