#include "vdbtools/mesh/topology.h"

#include <bit>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

std::uint64_t hashOf(const Vec3& position) {
    std::uint64_t hash = 0;
    for (const double coordinate : position) {
        // Adding zero turns -0 into 0.
        hash = (hash ^ std::bit_cast<std::uint64_t>(coordinate + 0.0)) * 0x9E3779B97F4A7C15;
        hash ^= hash >> 29;
    }
    return hash;
}

/// Calls `visit` with each run of equal keys that starts in the chunk.
template <class Visit>
void forRuns(const Buffer<std::uint64_t>& sortedKeys, Range chunk, const Visit& visit) {
    for (const size_t first : chunk) {
        if (first > 0 && sortedKeys[first] == sortedKeys[first - 1]) continue;
        size_t last = first + 1;
        while (last < sortedKeys.size() && sortedKeys[last] == sortedKeys[first]) ++last;
        visit(Range{first, last});
    }
}

/// For each vertex, the first one at its position.
Indices findTwins(const std::vector<Vec3>& vertices) {
    Buffer<std::uint64_t> keys(vertices.size());
    forEach(keys.size(), kLightGrain,
            [&](size_t i) { keys[i] = vertices[i].allFinite() ? hashOf(vertices[i]) : i; });
    const Indices order = sortedOrder(keys);
    keys = pick(keys, order);
    Indices twins(vertices.size());
    forChunks(keys.size(), kLightGrain, [&](Range chunk) {
        forRuns(keys, chunk, [&](Range run) {
            for (const size_t i : run) {
                size_t twin = run.first;
                while (twin < i && vertices[order[twin]] != vertices[order[i]]) ++twin;
                twins[order[i]] = order[twin];
            }
        });
    });
    return twins;
}

}  // namespace

Mesh weld(const Mesh& mesh) {
    const Indices twins = findTwins(mesh.vertices);
    const Indices sound = indicesWhere(mesh.triangles.size(), [&](size_t i) {
        const Triangle& t = mesh.triangles[i];
        const bool distinct =
            twins[t[0]] != twins[t[1]] && twins[t[1]] != twins[t[2]] && twins[t[2]] != twins[t[0]];
        return distinct && mesh.areaNormal(t).allFinite();
    });
    Mesh welded{{}, pick(mesh.triangles, sound)};

    std::vector<std::uint8_t> used(mesh.vertices.size());
    for (const Triangle& triangle : welded.triangles) {
        for (const std::uint32_t corner : triangle) used[twins[corner]] = 1;
    }
    const Indices kept = indicesWhere(used.size(), [&](size_t i) { return used[i] != 0; });
    welded.vertices = pick(mesh.vertices, kept);
    Indices newIndex(mesh.vertices.size());
    forEach(kept.size(), kLightGrain, [&](size_t i) { newIndex[kept[i]] = static_cast<std::uint32_t>(i); });
    forEach(welded.triangles.size(), kLightGrain, [&](size_t i) {
        for (std::uint32_t& corner : welded.triangles[i]) corner = newIndex[twins[corner]];
    });
    return welded;
}

EdgeFaults findEdgeFaults(const Mesh& mesh) {
    const auto tail = [&](size_t side) { return mesh.triangles[side / 3][static_cast<int>(side % 3)]; };
    const auto head = [&](size_t side) { return mesh.triangles[side / 3][static_cast<int>((side + 1) % 3)]; };
    Buffer<std::uint64_t> keys(3 * mesh.triangles.size());
    forEach(keys.size(), kLightGrain, [&](size_t side) {
        keys[side] = std::uint64_t{std::min(tail(side), head(side))} << 32 | std::max(tail(side), head(side));
    });
    const Indices order = sortedOrder(keys);
    keys = pick(keys, order);
    const auto parts = mapChunks<EdgeFaults>(keys.size(), kLightGrain, [&](Range chunk) {
        EdgeFaults part;
        forRuns(keys, chunk, [&](Range run) {
            int balance = 0;
            for (const size_t i : run) balance += tail(order[i]) < head(order[i]) ? 1 : -1;
            if (run.size() == 1) ++part.open;
            if (run.size() > 2) ++part.nonManifold;
            if (run.size() > 1 && balance != 0) ++part.misoriented;
        });
        return part;
    });
    EdgeFaults faults;
    for (const EdgeFaults& part : parts) {
        faults.open += part.open;
        faults.nonManifold += part.nonManifold;
        faults.misoriented += part.misoriented;
    }
    return faults;
}

void turnInsideOut(Mesh& mesh) {
    for (Triangle& triangle : mesh.triangles) std::swap(triangle[1], triangle[2]);
}

}  // namespace vdbtools
