#include "vdbtools/mesh/half_edges.h"

#include <numeric>

#include "vdbtools/mesh/edges.h"

namespace vdbtools {

HalfEdges::HalfEdges(const Mesh& mesh)
    : tails(3 * mesh.triangles.size()), twins(tails.size()), firstSides(mesh.vertices.size()) {
    forEach(tails.size(), kLightGrain, [&](size_t side) { tails[side] = tailOf(mesh, side); });

    // For each vertex, the sides that leave it, sorted by their heads.
    std::vector<std::uint32_t> starts(mesh.vertices.size() + 1);
    for (const std::uint32_t tail : tails) ++starts[tail];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Buffer<std::uint64_t> spokes(tails.size());
    for (std::uint32_t side = 0; side < tails.size(); ++side)
        spokes[--starts[tails[side]]] = std::uint64_t{head(side)} << 32 | side;
    const auto spokesOf = [&](size_t vertex) {
        return std::span(spokes.data() + starts[vertex], spokes.data() + starts[vertex + 1]);
    };
    forEach(firstSides.size(), kLightGrain, [&](size_t vertex) { std::ranges::sort(spokesOf(vertex)); });

    const auto onlySide = [&](std::uint32_t from, std::uint32_t to) {
        const auto all = spokesOf(from);
        const auto found = std::lower_bound(all.begin(), all.end(), std::uint64_t{to} << 32);
        const auto leadsThere = [&](auto spoke) { return spoke != all.end() && *spoke >> 32 == to; };
        return leadsThere(found) && !leadsThere(found + 1) ? static_cast<std::uint32_t>(*found) : kNone;
    };
    forEach(tails.size(), kLightGrain, [&](size_t side) {
        const std::uint32_t from = tails[side];
        const std::uint32_t to = head(side);
        twins[side] = from != to && onlySide(from, to) != kNone ? onlySide(to, from) : kNone;
    });

    forEach(firstSides.size(), kLightGrain, [&](size_t vertex) {
        firstSides[vertex] = kNone;
        for (const std::uint64_t spoke : spokesOf(vertex)) {
            const auto side = static_cast<std::uint32_t>(spoke);
            if (firstSides[vertex] == kNone || twins[side] == kNone) firstSides[vertex] = side;
        }
        size_t count = 0;
        forFan(vertex, [&](std::uint32_t) { ++count; });
        if (count != spokesOf(vertex).size()) firstSides[vertex] = kNone;
    });
}

}  // namespace vdbtools
