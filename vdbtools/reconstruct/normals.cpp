#include "vdbtools/reconstruct/normals.h"

#include <list>

#include "vdbtools/reconstruct/local_surface.h"
#include "vdbtools/reconstruct/search.h"
#include "vdbtools/reconstruct/sign_voting.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {
namespace {

Vec3f normalFrom(const Cloud& cloud, size_t site, Neighbours neighbours, float noise) {
    const float reach = std::sqrt(neighbours.back().square);
    std::array<Neighbour, kNeighbours + 1> all{Neighbour{0, static_cast<std::uint32_t>(site)}};
    std::copy(neighbours.begin(), neighbours.end(), all.begin() + 1);
    const Plane plane = fitPlane(cloud, all);
    if (plane.spread[0] < 2 * noise + 0.03F * reach) return plane.normal();

    const Sheet sheet = findSheet(cloud, cloud[site].position, neighbours);
    if (sheet.thickness < 0.1F * plane.spread[0]) return sheet.normal;
    // The surface curves within the neighbourhood, so a smaller one may be flatter.
    const Plane inner = fitPlane(cloud, Neighbours(all).first(kNeighbours / 2));
    return inner.spread[0] * plane.spread[1] < plane.spread[0] * inner.spread[1] ? inner.normal() : plane.normal();
}

/// From -1 to 1: whether two normals belong to one side of the surface. One is mirrored in the plane
/// midway between the sites, which is exact on any circular arc, so it also holds round a crease and
/// across a thin wall.
float agreement(const Site& a, const Site& b, float noise) {
    const Vec3f chord = b.position - a.position;
    const float square = chord.squaredNorm() + 18 * noise * noise + 1e-20F;
    const float cosine = a.normal.dot(b.normal) - 2 * a.normal.dot(chord) * b.normal.dot(chord) / square;
    return cosine * cosine * cosine;
}

/// Groups the sites into connected surfaces, each with normals that agree; the largest comes first.
std::vector<Indices> orientEachSurface(Cloud& cloud, float noise, Stage& stage) {
    Buffer<Vote> votes(cloud.size() * kNeighbours);
    forNeighbourhoods(cloud, stage, 0.4, [&](size_t i, Neighbours neighbours) {
        Vote* vote = &votes[i * kNeighbours];
        for (const Neighbour& other : neighbours) *vote++ = {other.index, agreement(cloud[i], cloud[other.index], noise), 1};
    });
    const Election election = electSigns(std::move(votes), kNeighbours, stage.context());
    std::vector<Indices> surfaces(election.groupCount);
    for (std::uint32_t i = 0; i < cloud.size(); ++i) {
        surfaces[election.members[i].group].push_back(i);
        if (election.members[i].flipped) cloud[i].normal = -cloud[i].normal;
    }
    std::ranges::stable_sort(surfaces, std::greater(), &Indices::size);
    return surfaces;
}

struct Settled {
    explicit Settled(Sites sites) : cloud(std::move(sites)), winding(cloud) {}
    Cloud cloud;
    Winding winding;
};

/// Judges a surface by the larger ones round it.
bool pointsInward(const Sites& sites, const std::list<Settled>& settled) {
    const size_t stride = sites.size() / 64 + 1;
    float count = 0;
    float depth = 0;
    float alignment = 0;
    for (size_t i = 0; i < sites.size(); i += stride, ++count) {
        for (const Settled& other : settled) {
            const Winding::Slope slope = other.winding.slopeAt(sites[i].position);
            depth += slope.value;
            alignment -= slope.gradient.dot(sites[i].normal);
        }
    }
    depth /= count;
    // Midway between inside and outside, it is an island in a hole of another surface.
    if (depth > 0.3F && depth < 0.7F) return alignment < 0;
    return (enclosedVolume(sites) < 0) != (depth > 0.5F);
}

}  // namespace

void estimateNormals(Cloud& cloud, float noise, const Context& context) {
    Stage stage(context, "normals");
    Buffer<Vec3f> normals(cloud.size());
    forNeighbourhoods(cloud, stage, 1, [&](size_t i, Neighbours neighbours) {
        normals[i] = cloud[i].normal;
        if (!normals[i].isZero(0)) return;
        normals[i] = normalFrom(cloud, i, neighbours, noise);
        const Site trial{cloud[i].position, normals[i], 0, 0, false};
        float votes = 0;
        for (const Neighbour& other : neighbours) {
            if (!cloud[other.index].normal.isZero(0)) votes += agreement(trial, cloud[other.index], noise);
        }
        if (votes < 0) normals[i] = -normals[i];
    });
    forEach(cloud.size(), kLightGrain, [&](size_t i) { cloud[i].normal = normals[i]; });
}

void orientNormals(Cloud& cloud, float noise, const Context& context) {
    constexpr size_t kMostEnclosing = 32;
    Stage stage(context, "orient");
    std::vector<Indices> surfaces = orientEachSurface(cloud, noise, stage);
    // What encloses comes before what it encloses, however sparsely it was scanned.
    std::vector<std::pair<float, size_t>> bySize;
    for (size_t i = 0; i < surfaces.size(); ++i) {
        Box box;
        for (const std::uint32_t site : surfaces[i]) box.extend(cloud[site].position);
        bySize.emplace_back(-box.sizes().squaredNorm(), i);
    }
    std::sort(bySize.begin(), bySize.end());

    std::list<Settled> settled;
    for (const auto& [size, index] : bySize) {
        context.checkCancelled();
        const Indices& surface = surfaces[index];
        if (pointsInward(pick(cloud.sites(), surface), settled)) {
            forEach(surface.size(), kLightGrain, [&](size_t i) { cloud[surface[i]].normal *= -1; });
        }
        if (index < kMostEnclosing && index != bySize.back().second) settled.emplace_back(pick(cloud.sites(), surface));
    }
}

double enclosedVolume(std::span<const Site> sites) {
    // The weighted sum of position, of normal, of their product, and of the weights.
    using Sums = Eigen::Matrix<double, 8, 1>;
    const Sums sums = sumOver<Sums>(sites.size(), Sums::Zero(), [&](size_t i) -> Sums {
        const Vec3f& p = sites[i].position;
        const Vec3f& n = sites[i].normal;
        return Sums{p.x(), p.y(), p.z(), n.x(), n.y(), n.z(), p.dot(n), 1} * sites[i].area;
    });
    // Cones from the centroid, which is the best apex if the surface is open.
    return (sums[6] - sums.head<3>().dot(sums.segment<3>(3)) / sums[7]) / 3;
}

}  // namespace vdbtools::recon
