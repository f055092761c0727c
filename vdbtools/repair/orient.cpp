#include "vdbtools/repair/orient.h"

#include <map>
#include <numeric>

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools::mend {
namespace {

/// Union-find that knows whether each member is wound as its root is.
class WoundSets {
public:
    explicit WoundSets(size_t count) : parents_(count), against_(count), sizes_(count, 1) {
        std::iota(parents_.begin(), parents_.end(), 0);
    }

    std::pair<std::uint32_t, bool> find(std::uint32_t item) const {
        bool against = false;
        for (; parents_[item] != item; item = parents_[item]) against ^= against_[item];
        return {item, against};
    }

    void join(std::uint32_t a, std::uint32_t b, bool against) {
        auto [larger, first] = find(a);
        auto [smaller, second] = find(b);
        if (larger == smaller) return;
        if (sizes_[larger] < sizes_[smaller]) std::swap(larger, smaller);
        parents_[smaller] = larger;
        against_[smaller] = against ^ first ^ second;
        sizes_[larger] += sizes_[smaller];
    }

private:
    std::vector<std::uint32_t> parents_;
    std::vector<bool> against_;
    std::vector<std::uint32_t> sizes_;
};

/// Whether an edge has just two triangles, which are wound alike.
bool isSoundEdge(const Mesh& mesh, Group sides) {
    return sides.size() == 2 && directionOf(mesh, sides[0]) != directionOf(mesh, sides[1]);
}

/// Pairs off the sides of one edge. Those that close their own patch go first, then those that are wound
/// alike, and among those the straightest.
void linkSides(const Mesh& mesh, Group sides, const Patches& patches, std::vector<Link>& links) {
    constexpr size_t kMostSides = 16;
    std::vector<std::uint32_t> left(sides.begin(), sides.begin() + std::min(sides.size(), kMostSides));
    const Vec3 along = mesh.vertices[headOf(mesh, left[0])] - mesh.vertices[tailOf(mesh, left[0])];
    const auto agree = [&](std::uint32_t a, std::uint32_t b) {
        return directionOf(mesh, a) != directionOf(mesh, b);
    };
    const auto meritOf = [&](std::uint32_t a, std::uint32_t b) {
        const double facing = mesh.areaNormal(mesh.triangles[a / 3])
                                  .normalized()
                                  .dot(mesh.areaNormal(mesh.triangles[b / 3]).normalized());
        if (!agree(a, b)) return -facing;
        return facing + (patches.ofTriangle[a / 3] == patches.ofTriangle[b / 3] ? 6 : 3);
    };
    while (left.size() >= 2) {
        std::pair best(left[0], left[1]);
        for (size_t i = 2; i < left.size(); ++i) {
            for (size_t j = 0; j < i; ++j) {
                if (meritOf(left[j], left[i]) > meritOf(best.first, best.second)) best = {left[j], left[i]};
            }
        }
        links.push_back({best.first / 3, best.second / 3, agree(best.first, best.second), along.norm()});
        std::erase(left, best.first);
        std::erase(left, best.second);
    }
}

}  // namespace

Patches numbered(const Indices& roots) {
    Patches patches{Indices(roots.size())};
    std::vector<std::uint32_t> numbers(*std::max_element(roots.begin(), roots.end()) + 1);
    for (size_t i = 0; i < roots.size(); ++i) {
        if (numbers[roots[i]] == 0) numbers[roots[i]] = ++patches.count;
        patches.ofTriangle[i] = numbers[roots[i]] - 1;
    }
    return patches;
}

size_t dropRepeats(Mesh& mesh) {
    Mesh twoSided;
    return dropRepeats(mesh, twoSided);
}

size_t dropRepeats(Mesh& mesh, Mesh& twoSided) {
    const size_t count = mesh.triangles.size();
    const auto sorted = [&](size_t i) {
        Triangle corners = mesh.triangles[i];
        std::sort(corners.begin(), corners.end());
        return corners;
    };
    const auto sense = [&](size_t i) {
        return directionOf(mesh, 3 * i) + directionOf(mesh, 3 * i + 1) + directionOf(mesh, 3 * i + 2);
    };
    Buffer<std::uint64_t> keys(count);
    forEach(count, kLightGrain,
            [&](size_t i) { keys[i] = std::uint64_t{sorted(i)[0]} << 32 | sorted(i)[1]; });

    enum Fate : std::uint8_t { Kept, Repeat, TwoSided };
    std::vector<Fate> fates(count, Kept);
    Groups(keys).forAll([&](Group group) {
        if (group.size() == 1) return;
        std::map<std::uint32_t, std::uint32_t> firstByCorner;
        for (const std::uint32_t i : group) {
            const std::uint32_t first = firstByCorner.try_emplace(sorted(i)[2], i).first->second;
            if (first == i) continue;
            fates[i] = Repeat;
            if (sense(i) != sense(first)) fates[first] = TwoSided;
        }
    });
    const bool doubled = std::ranges::count(fates, TwoSided) > 4 * std::ranges::count(fates, Kept);
    if (!doubled)
        twoSided = partOf(mesh, indicesWhere(count, [&](size_t i) { return fates[i] == TwoSided; }));
    mesh.triangles = pick(mesh.triangles, indicesWhere(count, [&](size_t i) {
                              return fates[i] == Kept || (doubled && fates[i] == TwoSided);
                          }));
    return count - mesh.triangles.size();
}

Patches findPatches(const Mesh& mesh, const Groups& edges) {
    DisjointSets sets(mesh.triangles.size());
    edges.forAll([&](Group sides) {
        if (isSoundEdge(mesh, sides)) sets.join(sides[0] / 3, sides[1] / 3);
    });
    Indices roots(mesh.triangles.size());
    forEach(roots.size(), kLightGrain, [&](size_t i) { roots[i] = sets.root(i); });
    return numbered(roots);
}

std::vector<Link> linksAtEdges(const Mesh& mesh, const Groups& edges, const Patches& patches) {
    return concatenate(edges.collect<std::vector<Link>>([&](std::vector<Link>& links, Group sides) {
        if (sides.size() > 1 && !isSoundEdge(mesh, sides)) linkSides(mesh, sides, patches, links);
    }));
}

size_t joinPatches(Mesh& mesh, Patches& patches, const std::vector<Link>& links) {
    using Pair = std::pair<std::uint32_t, std::uint32_t>;
    std::vector<std::pair<Pair, double>> votes;
    for (const Link& link : links) {
        const Pair pair = std::minmax(patches.ofTriangle[link.first], patches.ofTriangle[link.second]);
        if (pair.first != pair.second) votes.emplace_back(pair, link.agree ? link.weight : -link.weight);
    }
    if (votes.empty()) return 0;
    std::sort(votes.begin(), votes.end());
    std::vector<std::pair<Pair, double>> totals;
    for (const auto& [pair, weight] : votes) {
        if (totals.empty() || totals.back().first != pair) totals.emplace_back(pair, 0);
        totals.back().second += weight;
    }
    std::stable_sort(totals.begin(), totals.end(),
                     [](const auto& a, const auto& b) { return std::abs(a.second) > std::abs(b.second); });
    WoundSets sets(patches.count);
    for (const auto& [pair, weight] : totals) sets.join(pair.first, pair.second, weight < 0);

    std::vector<double> majorities(patches.count);
    for (size_t i = 0; i < mesh.triangles.size(); ++i) {
        const auto [root, against] = sets.find(patches.ofTriangle[i]);
        majorities[root] += (against ? -1 : 1) * mesh.areaNormal(mesh.triangles[i]).norm();
    }
    size_t flipped = 0;
    for (size_t i = 0; i < mesh.triangles.size(); ++i) {
        const auto [root, against] = sets.find(patches.ofTriangle[i]);
        patches.ofTriangle[i] = root;
        if (against == (majorities[root] < 0)) continue;
        std::swap(mesh.triangles[i][1], mesh.triangles[i][2]);
        ++flipped;
    }
    patches = numbered(patches.ofTriangle);
    return flipped;
}

}  // namespace vdbtools::mend
