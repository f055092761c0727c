#pragma once

#include <bit>
#include <utility>

#include "vdbtools/core/geometry.h"

namespace vdbtools::detail {

/// Items by the cell of a grid that they are in, for sets that grow while they are searched. Any number of
/// threads may search while none adds.
class HashedBins {
public:
    explicit HashedBins(std::size_t expected = 0) : heads_(2 * std::bit_ceil(expected + 1000), kNoItem) {}

    /// Neighbours along x are neighbours in the table. `level` tells apart several grids.
    template <class Cell>
    static std::uint64_t keyOf(const Cell& cell, int level = 0) {
        const auto part = [&](int axis) {
            return static_cast<std::uint64_t>(static_cast<std::int64_t>(cell[axis]));
        };
        return part(0) + 0x9E3779B97F4A7C15 * part(1) + 0xC2B2AE3D27D4EB4F * part(2) +
               0x165667B19E3779F9 * static_cast<std::uint64_t>(level);
    }

    std::size_t size() const { return items_.size(); }

    /// Items are numbered as they come.
    void add(std::uint64_t key) {
        items_.push_back({key, kNoItem});
        const bool crowded = items_.size() > heads_.size();
        if (crowded) heads_.assign(4 * heads_.size(), kNoItem);
        for (std::uint32_t i = crowded ? 0 : items_.size() - 1; i < items_.size(); ++i)
            items_[i].next = std::exchange(heads_[items_[i].key & (heads_.size() - 1)], i);
    }

    /// From the newest item on. It stops when `visit(item)` returns true, and says whether it did.
    template <class Visit>
    bool anyIn(std::uint64_t key, const Visit& visit) const {
        for (std::uint32_t i = heads_[key & (heads_.size() - 1)]; i != kNoItem; i = items_[i].next) {
            if (items_[i].key == key && visit(i)) return true;
        }
        return false;
    }

private:
    static constexpr std::uint32_t kNoItem = -1;

    struct Item {
        std::uint64_t key;
        std::uint32_t next;
    };

    std::vector<std::uint32_t> heads_;
    std::vector<Item> items_;
};

}  // namespace vdbtools::detail
