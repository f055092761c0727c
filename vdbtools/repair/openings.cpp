#include "vdbtools/repair/openings.h"

#include <numeric>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/repair/cap.h"

namespace vdbtools::mend {
namespace {

struct LoopShape {
    Vec3 area = Vec3::Zero();  ///< Times its normal.
    Bounds bounds;
};

LoopShape shapeOf(const Stitched& soup, Range loop) {
    LoopShape shape;
    const Vec3& origin = soup.mesh.vertices[soup.border.edges[loop.first].tail];
    for (const size_t i : loop) {
        const Vec3& tail = soup.mesh.vertices[soup.border.edges[i].tail];
        shape.area += (tail - origin).cross(soup.mesh.vertices[soup.border.edges[i].head] - origin) / 2;
        shape.bounds.extend(tail);
    }
    return shape;
}

/// The area of a band between two loops over that of two lids, if a band is what is missing.
std::optional<double> bandCost(const Stitched& soup, std::array<Range, 2> loops, double first,
                               double second) {
    const Mesh band = zipBand(rimOf(soup, loops[0]).positions, rimOf(soup, loops[1]).positions);
    double area = 0;
    double lean = 0;  // Times the area: 1 where the band carries the surface on, -1 where it folds back.
    for (const Triangle& t : band.triangles) {
        const size_t edge =
            t[1] < loops[0].size() ? loops[0].last - 1 - t[1] : loops[1].last - 1 - (t[1] - loops[0].size());
        const Vec3 beside = soup.mesh.areaNormal(soup.mesh.triangles[soup.border.edges[edge].triangle]);
        area += band.areaNormal(t).norm() / 2;
        lean += band.areaNormal(t).dot(beside.normalized()) / 2;
    }
    const double lids = first + second;
    const bool nested = area < 1.3 * std::abs(first - second);
    const bool carriesOn = lean > 0.5 * area && area < lids;
    if (lean > -0.5 * area && (nested || carriesOn || area < lids / 2)) return area / lids;
    return std::nullopt;
}

/// Each loop's partner, or itself.
std::vector<size_t> pairLoops(const Stitched& soup) {
    constexpr size_t kMostLoops = 2000;
    const std::vector<Range>& loops = soup.border.loops;
    std::vector<LoopShape> shapes;
    shapes.reserve(loops.size());
    for (const Range& loop : loops) shapes.push_back(shapeOf(soup, loop));
    std::vector<size_t> partners(loops.size());
    std::iota(partners.begin(), partners.end(), 0);
    std::vector<size_t> largest = partners;
    std::ranges::stable_sort(largest, std::greater(), [&](size_t i) { return shapes[i].area.norm(); });
    largest.resize(std::min(largest.size(), kMostLoops));

    using Pairs = std::vector<std::tuple<double, size_t, size_t>>;
    Pairs pairs = concatenate(mapChunks<Pairs>(largest.size(), 1, [&](Range chunk) {
        Pairs found;
        const size_t a = largest[chunk.first];
        for (const size_t b : std::span(largest).subspan(chunk.last)) {
            const double apart = (shapes[a].bounds.center() - shapes[b].bounds.center()).norm();
            if (apart > shapes[a].bounds.sizes().maxCoeff() / 2 ||
                shapes[a].area.normalized().dot(shapes[b].area.normalized()) > -0.7 || isCrack(soup, a, b) ||
                isCrack(soup, b, a))
                continue;
            if (const auto cost =
                    bandCost(soup, {loops[a], loops[b]}, shapes[a].area.norm(), shapes[b].area.norm()))
                found.emplace_back(*cost, a, b);
        }
        return found;
    }));
    std::sort(pairs.begin(), pairs.end());
    for (const auto& [cost, a, b] : pairs) {
        if (partners[a] == a && partners[b] == b) std::swap(partners[a], partners[b]);
    }
    return partners;
}

}  // namespace

Openings findOpenings(const Stitched& soup) {
    Openings openings;
    const std::vector<Range>& loops = soup.border.loops;
    const std::vector<size_t> partners = pairLoops(soup);
    for (size_t i = 0; i < loops.size(); ++i) {
        if (partners[i] != i) {
            if (i < partners[i]) openings.holes.push_back({loops[i], loops[partners[i]]});
        } else if (!isCrack(soup, i, i)) {
            openings.holes.push_back({loops[i]});
        } else {
            for (const size_t edge : loops[i]) openings.cracks.push_back(soup.border.edges[edge]);
        }
    }
    return openings;
}

Points rimOf(const Stitched& soup, Range loop) {
    const auto normalOf = [&](size_t i) {
        return soup.mesh.areaNormal(soup.mesh.triangles[soup.border.edges[i].triangle]).normalized();
    };
    Points rim;
    for (size_t i = loop.last; i-- > loop.first;) {
        rim.positions.push_back(soup.mesh.vertices[soup.border.edges[i].tail]);
        rim.normals.emplace_back(
            (normalOf(i) + normalOf(i > loop.first ? i - 1 : loop.last - 1)).normalized().cast<float>());
    }
    return rim;
}

void joinRoundHoles(Stitched& soup, const std::vector<Hole>& holes) {
    Indices& patchOf = soup.patches.ofTriangle;
    DisjointSets sets(soup.patches.count);
    for (const Hole& hole : holes) {
        std::optional<std::uint32_t> first;
        for (const Range& loop : hole) {
            for (const size_t i : loop) {
                // Where a fin stands on a surface, the edge belongs to neither more than to the other.
                if (soup.border.edges[i].shared) continue;
                const std::uint32_t patch = patchOf[soup.border.edges[i].triangle];
                sets.join(first.value_or(patch), patch);
                first = patch;
            }
        }
    }
    for (std::uint32_t& patch : patchOf) patch = sets.root(patch);
    soup.patches = numbered(patchOf);
}

}  // namespace vdbtools::mend
