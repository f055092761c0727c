#pragma once

// A side is one triangle's share of an edge: side 3t + k runs from corner k of triangle t to the next.

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {

inline std::uint32_t tailOf(const Mesh& mesh, size_t side) {
    return mesh.triangles[side / 3][static_cast<int>(side % 3)];
}

inline std::uint32_t headOf(const Mesh& mesh, size_t side) {
    return mesh.triangles[side / 3][static_cast<int>((side + 1) % 3)];
}

/// 1 or -1: the sides of an edge between well wound triangles add up to zero.
inline int directionOf(const Mesh& mesh, size_t side) {
    return tailOf(mesh, side) < headOf(mesh, side) ? 1 : -1;
}

using Group = std::span<const std::uint32_t>;

/// The indices of items, in groups of equal keys.
class Groups {
public:
    explicit Groups(const Buffer<std::uint64_t>& keys)
        : order_(sortedOrder(keys)), keys_(pick(keys, order_)) {}

    /// Calls `add(result, group)` for every group, in parallel, and gives the results of the chunks in order.
    template <class Result, class Add>
    std::vector<Result> collect(const Add& add) const {
        return mapChunks<Result>(keys_.size(), kLightGrain, [&](Range chunk) {
            Result result{};
            for (const size_t first : chunk) {
                if (first > 0 && keys_[first] == keys_[first - 1]) continue;
                size_t last = first + 1;
                while (last < keys_.size() && keys_[last] == keys_[first]) ++last;
                add(result, Group(&order_[first], last - first));
            }
            return result;
        });
    }

    template <class Visit>
    void forAll(const Visit& visit) const {
        collect<char>([&](char /*nothing*/, Group group) { visit(group); });
    }

private:
    Indices order_;
    Buffer<std::uint64_t> keys_;
};

/// The sides of each edge.
inline Groups edgesOf(const Mesh& mesh) {
    Buffer<std::uint64_t> keys(3 * mesh.triangles.size());
    forEach(keys.size(), kLightGrain, [&](size_t side) {
        const std::uint32_t tail = tailOf(mesh, side);
        const std::uint32_t head = headOf(mesh, side);
        keys[side] = std::uint64_t{std::min(tail, head)} << 32 | std::max(tail, head);
    });
    return Groups(keys);
}

}  // namespace vdbtools
