#include "vdbtools/mesh/crease_lines.h"

namespace vdbtools {

CreaseLines::CreaseLines(const Mesh& mesh, const HalfEdges& edges) : links_(mesh.vertices.size(), kSmooth) {
    constexpr double kSharp = 0.94;    // The cosine of 20°, between two triangles.
    constexpr double kKinked = 0.87;   // That of 30°, between two edges of a crease.
    constexpr double kPointed = 0.77;  // That of 40°, between the triangles at a tip and their mean.
    const auto normalOf = [&](std::uint32_t side) {
        return mesh.areaNormal(mesh.triangles[side / 3]).normalized();
    };
    forEach(links_.size(), 4096, [&](size_t vertex) {
        Links& links = links_[vertex];
        int count = 0;
        int triangles = 0;
        Vec3 sum = Vec3::Zero();
        edges.forFan(vertex, [&](std::uint32_t side) {
            const Vec3 normal = normalOf(side);
            sum += normal;
            ++triangles;
            if (edges.twins[side] != HalfEdges::kNone && normal.dot(normalOf(edges.twins[side])) < kSharp)
                links[count++ % 2] = edges.head(side);
        });
        const auto toward = [&](int i) {
            return (mesh.vertices[links[i]] - mesh.vertices[vertex]).normalized();
        };
        const bool plain = count == 0 ? sum.norm() >= kPointed * triangles
                                      : count == 2 && -toward(0).dot(toward(1)) > kKinked;
        if (!plain) links = kCorner;
    });
}

void CreaseLines::remove(std::uint32_t vertex) {
    const Links links = links_[vertex];
    if (links == kSmooth) return;
    for (int end = 0; end < 2; ++end) std::ranges::replace(links_[links[end]], vertex, links[1 - end]);
}

}  // namespace vdbtools
