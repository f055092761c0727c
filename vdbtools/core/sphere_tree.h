#pragma once

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {

struct Sphere {
    Vec3 centre;
    double radius;

    bool touches(const Sphere& other, double gap = 0) const {
        const double reach = radius + other.radius + gap;
        return (centre - other.centre).squaredNorm() <= reach * reach;
    }
};

/// A binary hierarchy over any number of spheres. Visitors get their positions in the list.
class SphereTree {
public:
    SphereTree() = default;
    explicit SphereTree(std::span<const Sphere> spheres);

    template <class Visit>
    void forTouching(const Sphere& sphere, const Visit& visit) const {
        forPassing([&](const Sphere& own) { return own.touches(sphere); }, visit);
    }

    /// A sphere must pass the test if one within it does.
    template <class Test, class Visit>
    void forPassing(const Test& test, const Visit& visit) const {
        for (size_t at = 0; at < nodes_.size();) {
            const Node& node = nodes_[at];
            const bool touches = test(node.sphere);
            if (touches && node.size == 1) visit(node.item);
            at += touches ? 1 : node.size;
        }
    }

    /// Descends both trees together, to the pairs that are within `gap`. If `other` is this tree, each pair
    /// comes in both orders, and each sphere with itself.
    void forPairs(const SphereTree& other, double gap,
                  const std::function<void(std::uint32_t own, std::uint32_t others)>& visit) const;

private:
    /// Its first child comes next, and the second after all of the first one's.
    struct Node {
        Sphere sphere;
        std::uint32_t size;
        std::uint32_t item;
    };

    void build(std::span<const Sphere> spheres, std::span<std::uint32_t> items, size_t at);

    std::vector<Node> nodes_;
};

}  // namespace vdbtools
