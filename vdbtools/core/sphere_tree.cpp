#include "vdbtools/core/sphere_tree.h"

#include <numeric>

namespace vdbtools {

SphereTree::SphereTree(std::span<const Sphere> spheres) {
    if (spheres.empty()) return;
    std::vector<std::uint32_t> items(spheres.size());
    std::iota(items.begin(), items.end(), 0);
    nodes_.resize(2 * items.size() - 1);
    build(spheres, items, 0);
}

void SphereTree::build(std::span<const Sphere> spheres, std::span<std::uint32_t> items, size_t at) {
    if (items.size() == 1) {
        nodes_[at] = {spheres[items[0]], 1, items[0]};
        return;
    }
    Bounds box;
    for (const std::uint32_t i : items) box.extend(spheres[i].centre);
    Sphere all{box.center(), 0};
    for (const std::uint32_t i : items)
        all.radius = std::max(all.radius, (spheres[i].centre - all.centre).norm() + spheres[i].radius);
    nodes_[at] = {all, static_cast<std::uint32_t>(2 * items.size() - 1), 0};

    int axis = 0;
    box.sizes().maxCoeff(&axis);
    const size_t half = items.size() / 2;
    std::ranges::nth_element(items, items.begin() + static_cast<std::ptrdiff_t>(half), {},
                             [&](std::uint32_t i) { return spheres[i].centre[axis]; });
    const auto buildChild = [&](size_t child) {
        build(spheres, child == 0 ? items.first(half) : items.subspan(half),
              child == 0 ? at + 1 : at + 2 * half);
    };
    if (items.size() > kLightGrain) return forEach(2, 1, buildChild);
    buildChild(0);
    buildChild(1);
}

void SphereTree::forPairs(const SphereTree& other, double gap,
                          const std::function<void(std::uint32_t, std::uint32_t)>& visit) const {
    if (nodes_.empty() || other.nodes_.empty()) return;
    std::vector<std::array<const Node*, 2>> open{{nodes_.data(), other.nodes_.data()}};
    while (!open.empty()) {
        std::array<const Node*, 2> pair = open.back();
        open.pop_back();
        if (!pair[0]->sphere.touches(pair[1]->sphere, gap)) continue;
        if (pair[0]->size == 1 && pair[1]->size == 1) {
            visit(pair[0]->item, pair[1]->item);
            continue;
        }
        const bool second =
            pair[0]->size == 1 || (pair[1]->size > 1 && pair[1]->sphere.radius > pair[0]->sphere.radius);
        const Node*& split = pair[second ? 1 : 0];
        ++split;
        open.push_back(pair);
        split += split->size;
        open.push_back(pair);
    }
}

}  // namespace vdbtools
