#include "vdbtools/reconstruct/flat_caps.h"

#include <map>
#include <optional>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/reconstruct/local_surface.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// The rims of the separate holes.
std::map<std::uint32_t, Indices> chainsOf(const Cloud& cloud, const Indices& rims) {
    constexpr float kLongestLink = 8;  // In reaches: only some of the sites along a rim are known as such.
    const Cloud alone(pick(cloud.sites(), rims));
    DisjointSets sets(rims.size());
    forChunks(rims.size(), 256, [&](Range chunk) {
        Indices near;
        for (const size_t i : chunk) {
            findInBall(alone, alone[i].position, kLongestLink * alone[i].reach, alone.size(), near);
            for (const std::uint32_t other : near) sets.join(i, other);
        }
    });
    std::map<std::uint32_t, Indices> chains;
    for (std::uint32_t i = 0; i < rims.size(); ++i) chains[sets.root(i)].push_back(rims[i]);
    return chains;
}

std::optional<FlatOpening> flatOpeningAt(const Cloud& cloud, const Indices& chain, float noise) {
    constexpr size_t kFewestSites = 24;
    constexpr float kLeastRoughness = 0.04F;  // Of its width.
    if (chain.size() < kFewestSites) return std::nullopt;
    std::vector<Neighbour> members;
    std::vector<float> reaches;
    for (const std::uint32_t i : chain) {
        members.push_back({0, i});
        reaches.push_back(cloud[i].reach);
    }
    const float reach = median(reaches);
    // Sites on the creases that rise from the rim may be in the chain, so the plane is fitted to ever fewer.
    Plane fit = fitPlane(cloud, members);
    for (int round = 0; round < 3; ++round) {
        for (Neighbour& member : members)
            member.square = std::abs(fit.normal().dot(cloud[member.index].position - fit.centre));
        std::sort(members.begin(), members.end());
        members.resize(members.size() * 9 / 10);
        fit = fitPlane(cloud, members);
    }
    const float roughness = std::max(reach / 3 + noise, kLeastRoughness * fit.spread[1]);
    if (fit.spread[1] < 2 * reach || fit.spread[0] > roughness) return std::nullopt;

    Eigen::Hyperplane<float, 3> plane(fit.normal(), fit.centre);
    std::vector<float> heights;
    for (const std::uint32_t i : cloud.probes(1024))
        heights.push_back(plane.signedDistance(cloud[i].position));
    const float middle = median(heights);
    const float farthestBeyond = middle < 0 ? quantile(heights, 0.98) : -quantile(heights, 0.02);
    if (std::abs(middle) < 2 * roughness || farthestBeyond > 3 * roughness) return std::nullopt;
    if (middle > 0) plane.coeffs() *= -1;

    // A surface that is curving in over its hole already is better carried on.
    constexpr float kMostLean = 0.6F;
    std::vector<float> leans;
    leans.reserve(members.size());
    for (const Neighbour& member : members) leans.push_back(plane.normal().dot(cloud[member.index].normal));
    if (median(leans) > kMostLean) return std::nullopt;

    // The rim's sites lie a little within the edge.
    FlatOpening opening{plane, {}};
    heights.clear();
    for (const Neighbour& member : members) {
        opening.rim.push_back(member.index);
        heights.push_back(plane.signedDistance(cloud[member.index].position));
    }
    opening.plane.offset() -= quantile(heights, 0.9);
    return opening;
}

}  // namespace

std::vector<FlatOpening> findFlatOpenings(const Cloud& cloud, const Indices& rims, float noise) {
    std::vector<FlatOpening> openings;
    if (rims.empty()) return openings;
    for (const auto& [root, chain] : chainsOf(cloud, rims)) {
        if (std::optional<FlatOpening> opening = flatOpeningAt(cloud, chain, noise))
            openings.push_back(std::move(*opening));
    }
    return openings;
}

}  // namespace vdbtools::recon
