#include "vdbtools/reconstruct/scan_lines.h"

#include "vdbtools/reconstruct/local_surface.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// So many neighbours lie on a site's own line if the next one is over four steps away.
constexpr size_t kOnLine = 8;

/// The site itself is left out, because a stray makes a line with any distant patch.
bool formLine(const Cloud& cloud, Neighbours neighbours) {
    const Vec3f spread = fitPlane(cloud, neighbours).spread;
    return spread[1] < 0.25F * spread[2];
}

/// The shares lie well above those of points at random on a surface.
bool hasLines(const Cloud& cloud) {
    const Indices probes = cloud.probes(1000);
    const std::vector<Eigen::Array2i> parts = mapChunks<Eigen::Array2i>(probes.size(), 64, [&](Range chunk) {
        Eigen::Array2i lines = Eigen::Array2i::Zero();
        std::vector<Neighbour> found;
        for (const size_t i : chunk) {
            findNearest(cloud, cloud[probes[i]].position, kNeighbours + 1, found);
            const Neighbours others = Neighbours(found).subspan(1);
            if (formLine(cloud, others.first(kOnLine))) lines += Eigen::Array2i(1, formLine(cloud, others));
        }
        return lines;
    });
    Eigen::Array2i lines = Eigen::Array2i::Zero();
    for (const Eigen::Array2i& part : parts) lines += part;
    return lines[0] > 0.05 * static_cast<double>(probes.size()) || lines[1] >= 2;
}

/// For each site on a line, a step and a half along it. Zero for the others.
Buffer<float> mergingRadii(const Cloud& cloud, Stage& stage, double share) {
    Buffer<float> own(cloud.size());
    forNeighbourhoods(cloud, stage, share / 2, [&](size_t i, Neighbours neighbours) {
        const bool onLine = formLine(cloud, neighbours.first(kOnLine)) || formLine(cloud, neighbours);
        own[i] = onLine ? 3 * std::sqrt(neighbours[kOnLine - 1].square) / kOnLine : 0;
    });
    // The neighbours decide, so that a line's corners go with it, and a chance row on a surface stays.
    Buffer<float> radii(cloud.size());
    forNeighbourhoods(cloud, stage, share / 2, [&](size_t i, Neighbours neighbours) {
        std::array<float, kNeighbours> votes;
        std::ranges::transform(neighbours, votes.begin(),
                               [&](const Neighbour& other) { return own[other.index]; });
        std::ranges::nth_element(votes, votes.begin() + kNeighbours / 2);
        radii[i] = votes[kNeighbours / 2];
    });
    return radii;
}

/// Each site in turn takes the free ones within its radius. Chunks keep apart, so threads change nothing.
Sites mergedWithin(const Cloud& cloud, const Buffer<float>& radii) {
    return concatenate(mapChunks<Sites>(cloud.size(), kLightGrain, [&](Range chunk) {
        Sites merged;
        std::vector<bool> taken(chunk.size());
        Indices near;
        for (const size_t i : chunk) {
            if (taken[i - chunk.first]) continue;
            Site site = cloud[i];
            if (radii[i] > 0 && findInBall(cloud, site.position, radii[i], kNeighbours, near)) {
                Vec3f offset = Vec3f::Zero();
                float count = 1;
                for (const std::uint32_t other : near) {
                    if (other <= i || other >= chunk.last || taken[other - chunk.first] ||
                        (cloud[other].normal - cloud[i].normal).squaredNorm() > 0.5F)
                        continue;
                    taken[other - chunk.first] = true;
                    offset += cloud[other].position - site.position;
                    site.normal += cloud[other].normal;
                    ++count;
                }
                site.position += offset / count;
                site.normal.normalize();
            }
            merged.push_back(site);
        }
        return merged;
    }));
}

}  // namespace

Cloud mergeAlongLines(Cloud cloud, const Context& context) {
    constexpr size_t kFewestSites = 200;
    constexpr int kMostRounds = 8;  // Each about doubles the step.
    if (cloud.size() < kFewestSites || !hasLines(cloud)) return cloud;
    Stage stage(context, "scan lines");
    for (int round = 0; round < kMostRounds; ++round) {
        const Sites merged = mergedWithin(cloud, mergingRadii(cloud, stage, 1.0 / kMostRounds));
        if (merged.size() < kFewestSites || cloud.size() - merged.size() < kOnLine) break;
        cloud = Cloud(sortAlongCurve(merged));
    }
    return cloud;
}

}  // namespace vdbtools::recon
