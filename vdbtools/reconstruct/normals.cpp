#include "vdbtools/reconstruct/normals.h"

#include <list>

#include "vdbtools/reconstruct/enclosure.h"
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
    return inner.spread[0] * plane.spread[1] < plane.spread[0] * inner.spread[1] ? inner.normal()
                                                                                 : plane.normal();
}

/// From -1 to 1: whether two normals belong to one side of the surface. One is mirrored in the plane
/// midway between the sites, which is exact on any circular arc, so it also holds round a crease and
/// across a thin wall, unless parallel sheets are `layered` scans of one side.
float agreement(const Site& a, const Site& b, float noise, bool layered = false) {
    const Vec3f chord = b.position - a.position;
    const float square = chord.squaredNorm() + 18 * noise * noise + 1e-20F;
    const float direct = a.normal.dot(b.normal);
    if (layered && std::abs(direct) > 0.7F) return direct * direct * direct;
    const float mirror = 2 * a.normal.dot(chord) * b.normal.dot(chord) / square;
    const float cosine = direct - mirror;
    // Parallel planes with a low step between them may be a stair or a thin wall.
    if (std::abs(direct) > 0.98F && mirror * direct > 0.1F && cosine * direct > 0) return 0;
    return cosine * cosine * cosine;
}

/// The normal that most of the neighbours share, or zero if fewer than three share any.
Vec3f commonNormal(const Cloud& cloud, Neighbours neighbours) {
    Vec3f best = Vec3f::Zero();
    std::ptrdiff_t most = 2;
    for (const Neighbour& candidate : neighbours) {
        const Vec3f& normal = cloud[candidate.index].normal;
        const auto count = std::ranges::count_if(neighbours, [&](const Neighbour& other) {
            return std::abs(cloud[other.index].normal.dot(normal)) > 0.999F;
        });
        if (count > most) best = normal;
        most = std::max(most, count);
    }
    return best;
}

Vote voteOn(std::uint32_t site, float agreement) {
    return {site, agreement, agreement == 0 ? 1e-3F : 1};
}

/// Groups the sites into connected surfaces, each with normals that agree; the largest comes first.
std::vector<Indices> orientEachSurface(Cloud& cloud, float noise, bool layered, Stage& stage) {
    stage.context().requireMemory(1.8 * sizeof(Vote) * kNeighbours * static_cast<double>(cloud.size()),
                                  "orienting the normals");
    Buffer<Vote> votes(cloud.size() * kNeighbours);
    forNeighbourhoods(cloud, stage, 0.4, [&](size_t i, Neighbours neighbours) {
        Vote* vote = &votes[i * kNeighbours];
        for (const Neighbour& other : neighbours)
            *vote++ = voteOn(other.index, agreement(cloud[i], cloud[other.index], noise, layered));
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
bool pointsInward(const Cloud& cloud, const Indices& surface, const std::list<Settled>& settled,
                  bool insideOut) {
    const size_t stride = surface.size() / 64 + 1;
    float count = 0;
    float depth = 0;
    float alignment = 0;
    for (size_t i = 0; i < surface.size(); i += stride, ++count) {
        const Site& site = cloud[surface[i]];
        for (const Settled& other : settled) {
            const Winding::Slope slope = other.winding.slopeAt(site.position);
            depth += slope.value;
            alignment -= slope.gradient.dot(site.normal);
        }
    }
    depth /= count;
    // Midway between inside and outside, it is an island in a hole of another surface.
    if (depth > 0.3F && depth < 0.7F) return alignment < 0;
    return insideOut != (depth > 0.5F);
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

void borrowNormals(Cloud& cloud, Buffer<Fitness>& fitness, float noise) {
    const Indices needy =
        indicesWhere(cloud.size(), [&](size_t i) { return fitness[i].support < kNeighbours - 3; });
    std::vector<Vec3f> borrowed(needy.size(), Vec3f::Zero());
    forChunks(needy.size(), 256, [&](Range chunk) {
        std::vector<Neighbour> found;
        for (const size_t i : chunk) {
            const Site& site = cloud[needy[i]];
            findNearest(cloud, site.position, size_t{2} * kNeighbours, found);
            std::erase_if(found, [&](const Neighbour& neighbour) {
                const Site& other = cloud[neighbour.index];
                return !fitness[neighbour.index].trusted() ||
                       neighbour.square > 4 * other.reach * other.reach ||
                       std::abs(other.normal.dot(site.position - other.position)) >
                           0.005F * other.reach + noise;
            });
            borrowed[i] = commonNormal(cloud, found);
        }
    });
    for (size_t i = 0; i < needy.size(); ++i) {
        if (borrowed[i].isZero(0)) continue;
        cloud[needy[i]].normal = borrowed[i];
        fitness[needy[i]].support = std::max<std::uint8_t>(fitness[needy[i]].support, Fitness::kTrusted);
    }
}

bool hasFacingSheets(const Cloud& cloud) {
    constexpr size_t kProbes = 400;
    constexpr int kFewIsOneIn = 50;
    constexpr float kOpposite = -0.8F;  // A cosine.
    std::vector<Neighbour> found;
    const Indices probes = cloud.probes(kProbes);
    const auto facesAnother = [&](std::uint32_t i) {
        findNearest(cloud, cloud[i].position, kNeighbours, found);
        return std::ranges::any_of(found, [&](const Neighbour& other) {
            return cloud[other.index].normal.dot(cloud[i].normal) < kOpposite;
        });
    };
    return std::ranges::count_if(probes, facesAnother) * kFewIsOneIn > std::ssize(probes);
}

void orientNormals(Cloud& cloud, float noise, const Context& context) {
    orientNormals(cloud, noise, /*layered=*/false, context);
}

void orientNormals(Cloud& cloud, float noise, bool layered, const Context& context) {
    constexpr size_t kMostEnclosing = 32;
    Stage stage(context, "orient");
    std::vector<Indices> surfaces = orientEachSurface(cloud, noise, layered, stage);
    // What encloses comes before what it encloses, however sparsely it was scanned.
    std::vector<std::pair<float, size_t>> bySize;
    for (size_t i = 0; i < surfaces.size(); ++i) {
        Box box;
        for (const std::uint32_t site : surfaces[i]) box.extend(cloud[site].position);
        bySize.emplace_back(-box.sizes().squaredNorm(), i);
    }
    std::sort(bySize.begin(), bySize.end());

    std::vector<Enclosure> enclosures;
    enclosures.reserve(surfaces.size());
    for (const Indices& surface : surfaces) enclosures.push_back(enclosureOf(pick(cloud.sites(), surface)));
    const std::vector<bool> insideOut = findInsideOut(enclosures);
    std::list<Settled> settled;
    for (const auto& [size, index] : bySize) {
        context.checkCancelled();
        const Indices& surface = surfaces[index];
        if (pointsInward(cloud, surface, settled, insideOut[index])) {
            forEach(surface.size(), kLightGrain, [&](size_t i) { cloud[surface[i]].normal *= -1; });
        }
        if (index < kMostEnclosing && index != bySize.back().second)
            settled.emplace_back(pick(cloud.sites(), surface));
    }
}

void refineNormals(Cloud& cloud, const Indices& doubtful, const Context& context) {
    constexpr int kRounds = 6;
    Stage stage(context, "orient");
    Buffer<Vec3f> normals(doubtful.size());
    for (int round = 0; round < kRounds && !doubtful.empty(); ++round) {
        const Winding winding(cloud);
        stage.forChunks(doubtful.size(), 64, 1.0 / kRounds, [&](Range chunk) {
            for (const size_t i : chunk) normals[i] = winding.normalAt(cloud[doubtful[i]]);
        });
        for (size_t i = 0; i < doubtful.size(); ++i) {
            if (!normals[i].isZero(0)) cloud[doubtful[i]].normal = normals[i];
        }
    }
}

}  // namespace vdbtools::recon
