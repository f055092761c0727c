#include "vdbtools/reconstruct/inspect.h"

#include <numbers>

#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// How far a neighbour may be off the surface and still be on it.
float leeway(float reach, float noise) {
    return 0.08F * reach + 3 * noise;
}

bool missesAll(const Fitness& fitness) {
    return fitness.misses >= kNeighbours - 2;
}

/// Whether a site is just off a surface that its neighbours agree on closely.
bool standsOut(const Buffer<Fitness>& fitness, size_t index, Neighbours neighbours) {
    const auto isSmooth = [&](const Neighbour& other) {
        return fitness[other.index].misses <= kNeighbours / 4;
    };
    return missesAll(fitness[index]) && std::ranges::count_if(neighbours, isSmooth) >= kNeighbours - 4;
}

bool isOutlier(const Cloud& cloud, const Buffer<Fitness>& fitness, size_t index, Neighbours neighbours,
               bool sparse, float noise) {
    const Site& site = cloud[index];
    int peers = 0;
    int trustedPeers = 0;
    int trusted = 0;
    int vouching = 0;
    Vec3f direction = Vec3f::Zero();
    for (const Neighbour& neighbour : neighbours) {
        const Site& other = cloud[neighbour.index];
        const bool peer = other.reach > 0.5F * site.reach;
        peers += int{peer};
        if (!fitness[neighbour.index].trusted()) continue;
        ++trusted;
        direction += direction.dot(other.normal) < 0 ? -other.normal : other.normal;
        trustedPeers += int{peer};
        vouching +=
            int{std::abs(other.normal.dot(site.position - other.position)) < leeway(other.reach, noise)};
    }
    const bool hoversNearDenser = peers < 4 && (!fitness[index].trusted() || vouching < kNeighbours / 2);
    const bool inHazeOfItsLike = peers >= 4 && sparse && 2 * trustedPeers < peers;
    const bool flat = direction.norm() > 0.95F * static_cast<float>(trusted);
    // A site on the edge of a thin plate has neighbours both over and under it.
    const auto isAlong = [&](float sign) {
        return std::ranges::count_if(neighbours, [&](const Neighbour& other) {
                   return sign * direction.normalized().dot(cloud[other.index].position - site.position) >
                          0.01F * site.reach + 2 * noise;
               }) >= 3;
    };
    const bool misfits = (!fitness[index].trusted() && (vouching < 4 || fitness[index].support == 0)) ||
                         standsOut(fitness, index, neighbours);
    const bool offGoodSurface = misfits && trusted >= 12 && flat && !(isAlong(1) && isAlong(-1));
    return hoversNearDenser || inHazeOfItsLike || offGoodSurface;
}

}  // namespace

Fitness inspectSite(Cloud& cloud, size_t index, Neighbours neighbours, float noise) {
    Site& site = cloud[index];
    const float reach = std::sqrt(neighbours.back().square);
    const float allowed = leeway(reach, noise);
    int misses = 0;
    int support = 0;
    int opposing = 0;
    int otherSheet = 0;
    Vec3f offsets = Vec3f::Zero();
    for (const Neighbour& neighbour : neighbours) {
        const Site& other = cloud[neighbour.index];
        const Vec3f offset = other.position - site.position;
        const float cosine = site.normal.dot(other.normal);
        // The mean of two normals is square to the chord, on a plane and on any sphere.
        const float step =
            std::abs(site.normal.dot(offset) + std::copysign(1.0F, cosine) * other.normal.dot(offset)) / 2;
        const int parallel = int{std::abs(cosine) > 0.75F};
        const int agrees = parallel & int{step < allowed};
        misses += int{step > 0.025F * reach + 3 * noise};
        support += agrees;
        opposing += agrees & int{cosine < 0};
        otherSheet += parallel & int{step > 2 * allowed};
        offsets += offset;
    }
    site.reach = reach;
    site.area = std::numbers::pi_v<float> * reach * reach /
                static_cast<float>(std::max(kNeighbours / 2, kNeighbours - otherSheet));
    // The centre of half a disc is 0.42 of its radius off the middle.
    const bool lopsided = offsets.cross(site.normal).norm() > 0.34F * kNeighbours * reach;
    return {static_cast<std::uint8_t>(support), static_cast<std::uint8_t>(opposing),
            static_cast<std::uint8_t>(misses), lopsided};
}

Buffer<Fitness> inspect(Cloud& cloud, float noise, const Context& context) {
    Stage stage(context, "neighbours");
    Buffer<Fitness> fitness(cloud.size());
    forNeighbourhoods(cloud, stage, 1, [&](size_t i, Neighbours neighbours) {
        fitness[i] = inspectSite(cloud, i, neighbours, noise);
    });
    return fitness;
}

float typicalReach(const Cloud& cloud) {
    std::vector<float> reaches;
    for (const std::uint32_t i : cloud.probes(2000)) reaches.push_back(cloud[i].reach);
    return median(reaches);
}

Indices findInliers(const Cloud& cloud, const Buffer<Fitness>& fitness, float noise) {
    const float sparseReach = 3 * typicalReach(cloud);
    Buffer<std::uint8_t> inlier(cloud.size());
    forChunks(cloud.size(), 2048, [&](Range chunk) {
        std::vector<Neighbour> found;
        for (const size_t i : chunk) {
            const bool sparse = cloud[i].reach > sparseReach;
            inlier[i] = 1;
            if (fitness[i].trusted() && !sparse && !missesAll(fitness[i])) continue;
            findNearest(cloud, cloud[i].position, kNeighbours + 1, found);
            if (isOutlier(cloud, fitness, i, Neighbours(found).subspan(1), sparse, noise)) inlier[i] = 0;
        }
    });
    return indicesWhere(cloud.size(), [&](size_t i) { return inlier[i] != 0; });
}

}  // namespace vdbtools::recon
