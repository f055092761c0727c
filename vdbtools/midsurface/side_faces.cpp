// A wall's face begins where it is plainly one, and spreads as far as it stays level: out to its rim, under
// ribs and into fillets. What it never reaches is a side face, or chunky.
#include <queue>

#include "vdbtools/midsurface/sampling.h"

namespace vdbtools::medial {
namespace {

/// For each sample, the others of its face that are near and not plain.
std::vector<std::vector<std::uint32_t>> linksToRest(const std::vector<Sample>& samples) {
    std::vector<Vec3> positions;
    positions.reserve(samples.size());
    for (const Sample& sample : samples) positions.push_back(sample.position);
    const TriangleTree tree = treeOfPoints(std::move(positions));
    std::vector<std::vector<std::uint32_t>> near(samples.size());
    forEach(samples.size(), 256, [&](size_t i) {
        if (samples[i].plain) return;
        const double reach = 2.2 * samples[i].spacing;
        tree.forNear(samples[i].position, reach, [&](const TriangleTree::Nearest& other) {
            if (samples[other.triangle].face == samples[i].face) near[i].push_back(other.triangle);
            return reach;
        });
    });
    std::vector<std::vector<std::uint32_t>> links(samples.size());
    for (std::uint32_t i = 0; i < samples.size(); ++i) {
        for (const std::uint32_t other : near[i]) {
            links[other].push_back(i);
            if (!samples[other].plain) links[i].push_back(other);
        }
    }
    return links;
}

/// A face may curve farther into a fillet than round a rim.
bool staysLevel(const Sample& origin, const Sample& sample) {
    const bool hollow = (sample.position - origin.position).dot(origin.normal) > 0.02 * sample.spacing;
    return angleBetween(origin.normal, sample.normal) < (hollow ? 50 : 18) * kDegree;
}

/// Whether a sample that is level with a wall lies on the narrow side of another one, as where a gusset is
/// flush with a bracket's edge.
bool isOnRimOfOther(const Part& part, const Sample& sample, double depth, double wallThickness) {
    const bool onConcaveEdge = !sample.convex && !sample.inward.isZero();
    if (depth < 4 * wallThickness || onConcaveEdge) return false;
    const Vec3 inside = sample.wing() - 0.25 * sample.spacing * sample.normal;
    return std::ranges::any_of(compassRound(sample.normal), [&](const Vec3& way) {
        return part.wallAhead(inside, way, 5 * sample.spacing).has_value();
    });
}

}  // namespace

std::vector<Sample> keepWalls(std::vector<Sample> samples, const Part& part, const Walls& walls) {
    std::vector<double> depths(samples.size(), part.size);
    forEach(samples.size(), 256, [&](size_t i) {
        Sample& sample = samples[i];
        const std::optional<Part::Hit> back = part.exit(sample.wing(), -sample.normal, part.size);
        if (!back) return;
        depths[i] = back->distance;
        sample.taper = static_cast<float>(angleBetween(-sample.normal, part.normals[back->triangle]));
        sample.plain = -std::cos(sample.taper) < kOpposedCosine &&
                       walls.isPlain(sample.wing(), sample.normal, sample.face, back->distance);
    });

    const std::vector<std::vector<std::uint32_t>> links = linksToRest(samples);
    std::vector<std::uint32_t> origins(samples.size(), kNone);
    std::queue<std::uint32_t> front;
    for (std::uint32_t i = 0; i < samples.size(); ++i) {
        if (samples[i].plain || walls.named().walls.contains(samples[i].face)) front.push(origins[i] = i);
    }
    for (; !front.empty(); front.pop()) {
        const std::uint32_t origin = origins[front.front()];
        for (const std::uint32_t i : links[front.front()]) {
            // Outside a corner that is rounded more than its inside, the wall thins.
            const bool thins = depths[i] < 0.95 * depths[origin] && samples[i].taper < 60 * kDegree;
            if (origins[i] != kNone || !(thins || staysLevel(samples[origin], samples[i]))) continue;
            // A narrow strip of the same wall may curve on.
            const bool same =
                samples[i].taper < 10 * kDegree && std::abs(depths[i] / depths[origin] - 1) < 0.1;
            origins[i] = same ? i : origin;
            front.push(i);
        }
    }
    for (size_t i = 0; i < samples.size(); ++i) {
        if (origins[i] != kNone) samples[i].thickness = static_cast<float>(depths[origins[i]]);
    }
    return pick(samples, indicesWhere(samples.size(), [&](size_t i) {
                    return origins[i] != kNone &&
                           !isOnRimOfOther(part, samples[i], depths[i], depths[origins[i]]);
                }));
}

}  // namespace vdbtools::medial
