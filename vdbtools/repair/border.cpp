#include "vdbtools/repair/border.h"

#include <numbers>
#include <unordered_map>

#include "vdbtools/mesh/triangle_tree.h"

namespace vdbtools::mend {
namespace {

/// Where holes touch at a vertex, the edge that goes on round the same hole turns least.
double turnBetween(const Mesh& mesh, const BorderEdge& from, const BorderEdge& to) {
    const auto normalOf = [&](const BorderEdge& edge) {
        return mesh.areaNormal(mesh.triangles[edge.triangle]).normalized();
    };
    const Vec3 back = -spanOf(mesh, from);
    const Vec3 on = spanOf(mesh, to);
    const double angle =
        std::atan2(back.cross(on).dot((normalOf(from) + normalOf(to)).normalized()), back.dot(on));
    return angle < -1e-3 ? angle + 2 * std::numbers::pi : angle;
}

/// Walks along unused edges, and cuts off a loop whenever it meets its own path.
Border traceLoops(const Mesh& mesh, std::vector<BorderEdge> edges) {
    constexpr size_t kMostChoices = 16;
    std::ranges::stable_sort(edges, {}, &BorderEdge::tail);
    // At each vertex's first edge: how many of them are used. Those come first.
    std::vector<std::uint32_t> taken(edges.size());
    const auto take = [&](std::uint32_t vertex, const BorderEdge* from) -> const BorderEdge* {
        const size_t first = std::ranges::lower_bound(edges, vertex, {}, &BorderEdge::tail) - edges.begin();
        const size_t next = first + taken[first]++;
        const auto leaves = [&](size_t i) { return i < edges.size() && edges[i].tail == vertex; };
        for (size_t i = next + 1; from != nullptr && i < next + kMostChoices && leaves(i); ++i) {
            if (turnBetween(mesh, *from, edges[i]) < turnBetween(mesh, *from, edges[next]))
                std::swap(edges[i], edges[next]);
        }
        return leaves(next) ? &edges[next] : nullptr;
    };
    Border border;
    std::vector<BorderEdge> path;
    std::unordered_map<std::uint32_t, size_t> places;
    for (const BorderEdge& start : edges) {
        for (const BorderEdge* edge = take(start.tail, nullptr); edge != nullptr;
             edge = take(edge->head, edge)) {
            places[edge->tail] = path.size();
            path.push_back(*edge);
            const auto met = places.find(edge->head);
            if (met == places.end()) continue;
            const Range loop{met->second, path.size()};
            for (const size_t i : loop) {
                places.erase(path[i].tail);
                border.edges.emplace_back(path[i]).loop = border.loops.size();
            }
            border.loops.push_back({border.edges.size() - loop.size(), border.edges.size()});
            path.resize(loop.first);
        }
    }
    return border;
}

}  // namespace

Border findBorder(const Mesh& mesh, const Groups& edges) {
    using Edges = std::vector<BorderEdge>;
    return traceLoops(
        mesh, concatenate(edges.collect<Edges>([&](Edges& found, Group sides) {
            int surplus = 0;
            for (const std::uint32_t side : sides) surplus += directionOf(mesh, side);
            for (const std::uint32_t side : sides) {
                if (surplus * directionOf(mesh, side) <= 0) continue;
                surplus -= directionOf(mesh, side);
                found.push_back({tailOf(mesh, side), headOf(mesh, side), side / 3, 0, sides.size() > 1});
            }
        })));
}

Vec3 outwardOf(const Mesh& mesh, const BorderEdge& edge) {
    return spanOf(mesh, edge).normalized().cross(mesh.areaNormal(mesh.triangles[edge.triangle]).normalized());
}

Mesh segmentsOf(const Mesh& mesh, std::span<const BorderEdge> edges) {
    Mesh segments;
    for (const BorderEdge& edge : edges) {
        const auto first = static_cast<std::uint32_t>(segments.vertices.size());
        segments.vertices.insert(segments.vertices.end(),
                                 {mesh.vertices[edge.tail], mesh.vertices[edge.head]});
        segments.triangles.emplace_back(first, first + 1, first + 1);
    }
    return segments;
}

std::vector<std::optional<Mate>> findMates(const Mesh& mesh, const Border& border, const Patches& patches,
                                           std::optional<double> reach) {
    std::vector<std::optional<Mate>> mates(border.edges.size());
    if (mates.empty()) return mates;
    const double size = boundsOf(mesh.vertices).diagonal().norm();
    std::vector<double> reaches;
    for (const Range& loop : border.loops) {
        Bounds box;
        for (const size_t i : loop) box.extend(mesh.vertices[border.edges[i].tail]);
        reaches.push_back(reach.value_or(std::max(0.1 * box.diagonal().norm(), 1e-3 * size)));
    }
    const TriangleTree tree(segmentsOf(mesh, border.edges));
    forEach(mates.size(), 256, [&](size_t i) {
        const BorderEdge& edge = border.edges[i];
        const Vec3 span = spanOf(mesh, edge);
        const Vec3 along = span.normalized();
        const Vec3 outward = outwardOf(mesh, edge);
        const Vec3 middle = mesh.vertices[edge.tail] + span / 2;
        double within = reaches[edge.loop];
        tree.forNear(middle, within, [&](const TriangleTree::Nearest& near) {
            const BorderEdge& other = border.edges[near.triangle];
            const Vec3 gap = near.point - middle;
            const double parallel = along.dot(spanOf(mesh, other).normalized());
            const bool beside = std::abs(gap.dot(along)) <= 0.3 * near.distance + 0.1 * span.norm();
            const bool behind = patches.ofTriangle[other.triangle] == patches.ofTriangle[edge.triangle] &&
                                gap.dot(outward) < -0.5 * near.distance;
            // To overrule the file's winding, the banks must be close, or face each other. Those that lead
            // the same way are not banks, but the rims of patches that overlap.
            const double alike = outward.dot(outwardOf(mesh, other));
            const bool facing = alike < -0.7 && gap.dot(outward) > 0.7 * near.distance;
            const bool close = alike < 0.9 && near.distance < reaches[edge.loop] / 4;
            const bool runsAlong = parallel < -0.8 || (parallel > 0.8 && (facing || close));
            if (other.triangle == edge.triangle || !beside || behind || !runsAlong) return within;
            mates[i] = Mate{near.triangle, gap};
            return within = near.distance;
        });
    });
    return mates;
}

std::vector<Link> linksAtCracks(const Mesh& mesh, const Border& border,
                                const std::vector<std::optional<Mate>>& mates) {
    std::vector<Link> links;
    for (size_t i = 0; i < mates.size(); ++i) {
        if (!mates[i]) continue;
        const BorderEdge& other = border.edges[mates[i]->edge];
        const Vec3 span = spanOf(mesh, border.edges[i]);
        // A knife's edge looks the same as two rims that overlap, one of them wound wrongly.
        const bool doubtful = outwardOf(mesh, border.edges[i]).dot(outwardOf(mesh, other)) > 0.9;
        links.push_back({border.edges[i].triangle, other.triangle, span.dot(spanOf(mesh, other)) < 0,
                         (doubtful ? 1e-3 : 1) * span.norm() / (mates[i]->gap.norm() + 0.01 * span.norm())});
    }
    return links;
}

}  // namespace vdbtools::mend
