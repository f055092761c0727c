#include "vdbtools/mesh/topology.h"

#include <bit>

#include "vdbtools/core/disjoint_sets.h"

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

/// For each vertex, the first one at its position.
Indices findTwins(const std::vector<Vec3>& vertices) {
    Buffer<std::uint64_t> keys(vertices.size());
    forEach(keys.size(), kLightGrain,
            [&](size_t i) { keys[i] = vertices[i].allFinite() ? hashOf(vertices[i]) : i; });
    Indices twins(vertices.size());
    Groups(keys).forAll([&](Group group) {
        for (const std::uint32_t vertex : group) {
            twins[vertex] = *std::ranges::find_if(group, [&](std::uint32_t other) {
                return other == vertex || vertices[other] == vertices[vertex];
            });
        }
    });
    return twins;
}

/// The triangles, with each corner replaced by `chosen(corner)`, and only the vertices that they then use.
template <class Chosen>
Mesh compacted(const std::vector<Vec3>& vertices, std::vector<Triangle> triangles, const Chosen& chosen) {
    std::vector<std::uint8_t> used(vertices.size());
    for (const Triangle& triangle : triangles) {
        for (const std::uint32_t corner : triangle) used[chosen(corner)] = 1;
    }
    const Indices kept = indicesWhere(used.size(), [&](size_t i) { return used[i] != 0; });
    Indices newIndex(vertices.size());
    forEach(kept.size(), kLightGrain, [&](size_t i) { newIndex[kept[i]] = static_cast<std::uint32_t>(i); });
    forEach(triangles.size(), kLightGrain, [&](size_t i) {
        for (std::uint32_t& corner : triangles[i]) corner = newIndex[chosen(corner)];
    });
    return {pick(vertices, kept), std::move(triangles)};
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
    return compacted(mesh.vertices, pick(mesh.triangles, sound),
                     [&](std::uint32_t vertex) { return twins[vertex]; });
}

Mesh partOf(const Mesh& mesh, const Indices& triangles) {
    return compacted(mesh.vertices, pick(mesh.triangles, triangles), std::identity());
}

void dropVertices(Mesh& mesh, Indices unused) {
    const size_t kept = mesh.vertices.size() - unused.size();
    std::vector<bool> dropped(unused.size());
    for (const std::uint32_t vertex : unused) {
        if (vertex >= kept) dropped[vertex - kept] = true;
    }
    std::erase_if(unused, [&](std::uint32_t vertex) { return vertex >= kept; });
    Indices places(dropped.size());
    for (size_t i = 0, filled = 0; i < places.size(); ++i) {
        if (!dropped[i]) mesh.vertices[places[i] = unused[filled++]] = mesh.vertices[kept + i];
    }
    mesh.vertices.resize(kept);
    forEach(mesh.triangles.size(), kLightGrain, [&](size_t i) {
        for (std::uint32_t& corner : mesh.triangles[i])
            corner = corner < kept ? corner : places[corner - kept];
    });
}

EdgeFaults findEdgeFaults(const Mesh& mesh) {
    return findEdgeFaults(mesh, edgesOf(mesh));
}

EdgeFaults findEdgeFaults(const Mesh& mesh, const Groups& edges) {
    const auto parts = edges.collect<EdgeFaults>([&](EdgeFaults& part, Group sides) {
        int balance = 0;
        for (const std::uint32_t side : sides) balance += directionOf(mesh, side);
        if (sides.size() == 1) ++part.open;
        if (sides.size() > 2) ++part.nonManifold;
        if (sides.size() > 1 && balance != 0) ++part.misoriented;
    });
    EdgeFaults faults;
    for (const EdgeFaults& part : parts) {
        faults.open += part.open;
        faults.nonManifold += part.nonManifold;
        faults.misoriented += part.misoriented;
    }
    return faults;
}

std::size_t countFans(const Mesh& mesh) {
    // A corner goes by the side that leaves it.
    const auto next = [](std::uint32_t side) { return side - side % 3 + (side + 1) % 3; };
    DisjointSets corners(3 * mesh.triangles.size());
    edgesOf(mesh).forAll([&](Group sides) {
        if (sides.size() != 2) return;
        const bool opposed = tailOf(mesh, sides[0]) != tailOf(mesh, sides[1]);
        corners.join(sides[0], opposed ? next(sides[1]) : sides[1]);
        corners.join(next(sides[0]), opposed ? sides[1] : next(sides[1]));
    });
    return countWhere(3 * mesh.triangles.size(), [&](size_t i) { return corners.root(i) == i; });
}

void turnInsideOut(Mesh& mesh) {
    for (Triangle& triangle : mesh.triangles) std::swap(triangle[1], triangle[2]);
}

void append(Mesh& mesh, const Mesh& other) {
    const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
    mesh.vertices.insert(mesh.vertices.end(), other.vertices.begin(), other.vertices.end());
    for (const Triangle& triangle : other.triangles) mesh.triangles.emplace_back(triangle.array() + first);
}

}  // namespace vdbtools
