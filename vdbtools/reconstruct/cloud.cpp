#include "vdbtools/reconstruct/cloud.h"

#include <bit>

#include "vdbtools/field/field.h"

#include "vdbtools/core/morton.h"

namespace vdbtools::recon {
namespace {

Buffer<std::uint64_t> keysOf(const Sites& sites) {
    Buffer<std::uint64_t> keys(sites.size());
    forEach(sites.size(), kLightGrain, [&](size_t i) { keys[i] = curveKey(sites[i].position); });
    return keys;
}

/// Where the leading bit in which the keys differ changes.
size_t splitPoint(const Buffer<std::uint64_t>& keys, Range range) {
    const std::uint64_t differing = keys[range.first] ^ keys[range.last - 1];
    if (differing == 0) return range.first + range.size() / 2;
    const std::uint64_t border = keys[range.last - 1] & ~(std::bit_floor(differing) - 1);
    return std::lower_bound(&keys[range.first], &keys[range.last - 1], border) - keys.data();
}

}  // namespace

std::uint64_t curveKey(const Vec3f& position) {
    constexpr float kCells = kMortonCells;
    const Eigen::Array4i cell = ((padded(position) + 2) * (kCells / 4)).max(0.0F).min(kCells - 1).cast<int>();
    return mortonKey(cell.head<3>());
}

Sites sortAlongCurve(const Sites& sites) {
    return pick(sites, sortedOrder(keysOf(sites)));
}

Sites mergeAlongCurve(const Sites& many, const Sites& few) {
    const auto isBefore = [](const Site& a, const Site& b) {
        return curveKey(a.position) < curveKey(b.position);
    };
    const auto fewBefore = [&](size_t i) -> size_t {
        if (i == 0 || i == many.size()) return i == 0 ? 0 : few.size();
        return std::lower_bound(few.begin(), few.end(), many[i], isBefore) - few.begin();
    };
    Sites all(many.size() + few.size());
    forChunks(many.size(), 1024, [&](Range chunk) {
        const size_t first = fewBefore(chunk.first);
        std::merge(many.data() + chunk.first, many.data() + chunk.last, few.data() + first,
                   few.data() + fewBefore(chunk.last), &all[chunk.first + first], isBefore);
    });
    return all;
}

Cloud::Cloud(Sites sorted) : sites_(std::move(sorted)) {
    for (Buffer<float>& coordinate : coordinates_) {
        coordinate.resize(size() + kBatchPadding);
        std::fill(coordinate.end() - kBatchPadding, coordinate.end(), 0.0F);
    }
    build({0, size()}, keysOf(sites_), nodes_);
}

void Cloud::build(Range range, const Buffer<std::uint64_t>& keys, std::vector<Node>& nodes) {
    const size_t self = nodes.size();
    const Eigen::Array4f first = padded(sites_[range.first].position);
    Node node{first, first, static_cast<std::uint32_t>(range.first), static_cast<std::uint32_t>(range.last),
              0,     1};
    if (range.size() <= kBucketSize) {
        for (const size_t i : range) {
            node.low = node.low.min(padded(sites_[i].position));
            node.high = node.high.max(padded(sites_[i].position));
            for (int axis = 0; axis < 3; ++axis) coordinates_[axis][i] = sites_[i].position[axis];
        }
        return nodes.push_back(node);
    }
    nodes.push_back(node);
    const size_t split = splitPoint(keys, range);
    if (range.size() > kLightGrain) {
        std::vector<Node> apart;
        forBoth(range, [&](size_t child) {
            child == 0 ? build({range.first, split}, keys, nodes) : build({split, range.last}, keys, apart);
        });
        nodes.insert(nodes.end(), apart.begin(), apart.end());
    } else {
        build({range.first, split}, keys, nodes);
        build({split, range.last}, keys, nodes);
    }
    node.toSecond = 1 + nodes[self + 1].span;
    node.span = static_cast<std::uint32_t>(nodes.size() - self);
    node.low = nodes[self + 1].low.min(nodes[self + node.toSecond].low);
    node.high = nodes[self + 1].high.max(nodes[self + node.toSecond].high);
    nodes[self] = node;
}

Indices Cloud::probes(size_t count) const {
    Indices indices(std::min(count, size()));
    for (size_t i = 0; i < indices.size(); ++i) {
        indices[i] = static_cast<std::uint32_t>((2 * i + 1) * size() / (2 * indices.size()));
    }
    return indices;
}

Buffer<float> Cloud::greatestReaches() const {
    return fold<float>(
        [](std::span<const Site> bucket) {
            return std::ranges::max_element(bucket, {}, &Site::reach)->reach;
        },
        [](float a, float b) { return std::max(a, b); });
}

float quantile(std::vector<float> values, double share) {
    const auto rank =
        std::min(values.size() - 1, static_cast<size_t>(share * static_cast<double>(values.size())));
    std::nth_element(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(rank), values.end());
    return values[rank];
}

}  // namespace vdbtools::recon
