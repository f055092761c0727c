#pragma once

#include <atomic>
#include <cstdint>

#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// Lock-free union-find. A set's root is its least member, whatever the order of the joins.
class DisjointSets {
public:
    explicit DisjointSets(size_t count) : parents_(count) {
        forEach(count, kLightGrain, [&](size_t i) { parents_[i] = static_cast<std::uint32_t>(i); });
    }

    std::uint32_t root(std::uint32_t item) {
        for (;;) {
            const std::uint32_t parent = link(item).load(std::memory_order_relaxed);
            const std::uint32_t grandparent = link(parent).load(std::memory_order_relaxed);
            if (parent == grandparent) return parent;
            link(item).store(grandparent, std::memory_order_relaxed);
            item = grandparent;
        }
    }

    void join(std::uint32_t a, std::uint32_t b) {
        for (;;) {
            a = root(a);
            b = root(b);
            if (a == b) return;
            std::uint32_t greater = std::max(a, b);
            if (link(greater).compare_exchange_weak(greater, std::min(a, b))) return;
        }
    }

private:
    std::atomic_ref<std::uint32_t> link(std::uint32_t item) { return std::atomic_ref(parents_[item]); }

    Indices parents_;
};

}  // namespace vdbtools
