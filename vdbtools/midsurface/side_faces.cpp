// A wall's face begins where it is plainly one, and spreads as far as it stays level: out to its rim, under
// ribs and into fillets. What it never reaches is a side face, or chunky.
#include <queue>

#include "vdbtools/midsurface/sampling.h"

namespace vdbtools::medial {
namespace {

/// For each sample, the others of its face that are near and not plain.
std::vector<std::vector<std::uint32_t>> linksToRest(const std::vector<Sample>& samples,
                                                    const TriangleTree& tree) {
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
    const auto liesInWall = [&](double below, double reach) {
        return std::ranges::any_of(compassRound(sample.normal), [&](const Vec3& way) {
            return part.wallAhead(sample.wing() - below * sample.normal, way, reach).has_value();
        });
    };
    // The second is a much thicker one, such as the base under a heat sink's last fin.
    return liesInWall(0.25 * sample.spacing, 5 * sample.spacing) ||
           (liesInWall(1.3 * wallThickness, std::min(15 * wallThickness, depth / 2)) &&
            !liesInWall(1.3 * wallThickness, 3.5 * wallThickness));
}

class WallSpreader {
public:
    WallSpreader(std::vector<Sample> samples, const Part& part)
        : samples_(std::move(samples)),
          part_(part),
          tree_(treeOfPoints(positionsOf(samples_))),
          backs_(samples_.size(), {part.size, kNone}),
          origins_(samples_.size(), kNone) {}

    std::vector<Sample> run(const Walls& walls) {
        forEach(samples_.size(), 256, [&](size_t i) { measure(i, walls); });
        links_ = linksToRest(samples_, tree_);
        spreadFrom(indicesWhere(samples_.size(), [&](size_t i) {
            return samples_[i].plain || walls.named().walls.contains(samples_[i].face);
        }));
        spreadFrom(indicesWhere(samples_.size(), [&](size_t i) {
            return origins_[i] == kNone && !walls.named().sides.contains(samples_[i].face) &&
                   facesKnownWall(i);
        }));
        for (size_t i = 0; i < samples_.size(); ++i) {
            if (origins_[i] != kNone) samples_[i].thickness = static_cast<float>(depthOf(origins_[i]));
        }
        return pick(samples_, indicesWhere(samples_.size(), [&](size_t i) {
                        return origins_[i] != kNone &&
                               !isOnRimOfOther(part_, samples_[i], depthOf(i), samples_[i].thickness);
                    }));
    }

private:
    double depthOf(size_t i) const { return backs_[i].distance; }

    void measure(size_t i, const Walls& walls) {
        Sample& sample = samples_[i];
        std::optional<Part::Hit> back = part_.exit(sample.wing(), -sample.normal, part_.size);
        const auto taperOf = [&](const Part::Hit& hit) {
            return angleBetween(-sample.normal, part_.normals[hit.triangle]);
        };
        // From a rim, the ray may graze the side face.
        const bool grazes = back && sample.convex && taperOf(*back) > 70 * kDegree;
        if (grazes) back = part_.exit(sample.wing(0.5), -sample.normal, part_.size);
        if (!back) return;
        const double taper = taperOf(*back);
        backs_[i] = *back;
        sample.taper = static_cast<float>(taper);
        sample.plain = !grazes && -std::cos(taper) < kOpposedCosine &&
                       walls.isPlain(sample.wing(), sample.normal, sample.face, back->distance);
    }

    bool isParallelAt(size_t i, double thickness) const {
        return samples_[i].taper < 10 * kDegree && std::abs(depthOf(i) / thickness - 1) < 0.1;
    }

    /// A narrow face, such as the floor between two fins, is the other side of a wall that is known to be
    /// that thick.
    bool facesKnownWall(size_t i) const {
        if (backs_[i].triangle == kNone) return false;
        const Vec3 behind = samples_[i].wing() - depthOf(i) * samples_[i].normal;
        bool faces = false;
        tree_.forNear(behind, 0.8 * depthOf(i), [&](const TriangleTree::Nearest& near) {
            const std::uint32_t origin = origins_[near.triangle];
            faces |= origin != kNone && samples_[origin].face == part_.faceOf[backs_[i].triangle] &&
                     isParallelAt(i, depthOf(origin));
            return faces ? 0 : near.distance + samples_[near.triangle].spacing;
        });
        return faces;
    }

    void spreadFrom(const Indices& seeds) {
        std::queue<std::uint32_t> front;
        for (const std::uint32_t i : seeds) front.push(origins_[i] = i);
        for (; !front.empty(); front.pop()) {
            const std::uint32_t origin = origins_[front.front()];
            for (const std::uint32_t i : links_[front.front()]) {
                // Outside a corner that is rounded more than its inside, the wall thins.
                const bool thins = depthOf(i) < 0.95 * depthOf(origin) && samples_[i].taper < 60 * kDegree;
                // A narrow strip of the same wall may curve on.
                const bool same = isParallelAt(i, depthOf(origin));
                if (origins_[i] != kNone || !(thins || staysLevel(samples_[origin], samples_[i]))) continue;
                origins_[i] = same ? i : origin;
                front.push(i);
            }
        }
    }

    std::vector<Sample> samples_;
    const Part& part_;
    TriangleTree tree_;
    std::vector<Part::Hit> backs_;
    std::vector<std::uint32_t> origins_;  ///< The sample that each was reached from, or kNone.
    std::vector<std::vector<std::uint32_t>> links_;
};

}  // namespace

std::vector<Sample> keepWalls(std::vector<Sample> samples, const Part& part, const Walls& walls) {
    return WallSpreader(std::move(samples), part).run(walls);
}

}  // namespace vdbtools::medial
