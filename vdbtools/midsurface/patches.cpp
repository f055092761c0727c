#include "vdbtools/midsurface/patches.h"

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools::medial::detail {
namespace {

constexpr double kSameDepth = 0.08;    ///< As a share.
constexpr double kLeastPatchArea = 4;  ///< In squares of its thickness.
constexpr double kMost = 0.6;          ///< Of a patch's samples: the share that decides what it is.
constexpr float kNoWall = std::numeric_limits<float>::infinity();
constexpr float kNarrowDoubt = 3;  ///< Of a wall that is hardly wider than it is thick.

/// The share of some samples that pass a test, judged by an even choice of them.
template <class Test>
double shareAmong(const Indices& samples, const Test& test) {
    constexpr size_t kMostAsked = 200;
    const size_t step = 1 + samples.size() / kMostAsked;
    const size_t asked = (samples.size() + step - 1) / step;
    std::atomic<size_t> passed = 0;
    forEach(asked, 16, [&](size_t k) { passed += test(samples[k * step]) ? 1 : 0; });
    return static_cast<double>(passed) / static_cast<double>(std::max<size_t>(asked, 1));
}

double areaOfSample(const Sample& sample) {
    return sample.spacing * sample.spacing * (sample.inward.isZero() ? 1 : 0.5);
}

class PatchJudge {
public:
    PatchJudge(const std::vector<Sample>& samples, const TriangleTree& tree, const SampleLinks& links,
               const Part& part)
        : samples_(samples),
          tree_(tree),
          links_(links),
          part_(part),
          sets_(samples.size()),
          patches_(samples.size()) {}

    /// For each sample.
    std::vector<float> doubts(const NamedFaces& named) {
        findPatches();
        const auto isNamed = [&](const Patch& patch) {
            return std::ranges::any_of(
                patch.members, [&](std::uint32_t i) { return named.walls.contains(samples_[i].face); });
        };
        forEach(patches_.size(), 16, [&](size_t i) {
            patches_[i].doubt = isNamed(patches_[i]) ? 0 : doubtOfPatch(patches_[i].members);
        });
        std::vector<std::uint8_t> isSide(patches_.size());
        forEach(patches_.size(), 16, [&](size_t i) {
            isSide[i] =
                patches_[i].doubt < kNoWall && !isNamed(patches_[i]) && isSideOfLarger(patches_[i]) ? 1 : 0;
        });
        std::vector<float> found(samples_.size());
        for (std::uint32_t i = 0; i < found.size(); ++i)
            found[i] = isSide[sets_.root(i)] != 0 ? kNoWall : patches_[sets_.root(i)].doubt;
        return found;
    }

private:
    struct Patch {
        Indices members;
        Eigen::Vector2d plainDepths = Eigen::Vector2d::Zero();  ///< Their sum and their count.
        float doubt = kNoWall;
    };

    double depthOf(size_t i) const { return samples_[i].depth; }

    void findPatches() {
        const Indices paired = indicesWhere(samples_.size(), [&](size_t i) { return isPaired(samples_[i]); });
        if (paired.empty()) return;
        const TriangleTree pairedTree = treeOfPoints(positionsOf(pick(samples_, paired)));
        forEach(paired.size(), 256, [&](size_t k) {
            const std::uint32_t i = paired[k];
            for (const std::uint32_t other : links_[i]) {
                if (isSameWall(i, other)) sets_.join(i, other);
            }
            const Vec3 behind = samples_[i].wing() - depthOf(i) * samples_[i].normal;
            const std::uint32_t twin = paired[pairedTree.nearest({&behind, 1})[0].triangle];
            if (std::abs(depthOf(twin) / depthOf(i) - 1) < kSameDepth &&
                samples_[twin].normal.dot(samples_[i].normal) < kOpposedCosine &&
                (samples_[twin].position - behind).norm() < 1.5 * samples_[twin].spacing)
                sets_.join(i, twin);
        });
        for (const std::uint32_t i : paired) {
            Patch& patch = patches_[sets_.root(i)];
            patch.members.push_back(i);
            if (samples_[i].plain) patch.plainDepths += Eigen::Vector2d(depthOf(i), 1);
        }
    }

    bool isSideOfLarger(const Patch& patch) {
        const auto isInLarger = [&](size_t i) {
            const Patch& rival = patches_[sets_.root(i)];
            return rival.doubt < kNoWall && rival.members.size() > patch.members.size() &&
                   std::abs(depthOf(i) * rival.plainDepths[1] / rival.plainDepths[0] - 1) < 2 * kSameDepth;
        };
        return shareAmong(patch.members, [&](size_t i) { return liesAcrossWall(i, isInLarger); }) > kMost;
    }

    bool isSameWall(size_t a, size_t b) const {
        const double slope = std::tan(std::min(samples_[a].taper, samples_[b].taper));
        const double distance = (samples_[a].position - samples_[b].position).norm();
        // Half way round a fillet, another wall's back comes into view.
        const bool parallel = std::max(samples_[a].taper, samples_[b].taper) < 10 * kDegree;
        return isPaired(samples_[a]) && isPaired(samples_[b]) &&
               samples_[a].backNormal.dot(samples_[b].backNormal) > (parallel ? 0.5 : 0.85) &&
               std::abs(depthOf(a) - depthOf(b)) < kSameDepth * depthOf(a) + slope * distance;
    }

    /// Whether its wall goes on for most of a thickness in every direction.
    bool isDeep(size_t i) const {
        const double reach = 0.75 * depthOf(i);
        bool deep = true;
        tree_.forNear(samples_[i].position, reach, [&](const TriangleTree::Nearest& near) {
            const Sample& other = samples_[near.triangle];
            if (other.face == samples_[i].face && other.normal.dot(samples_[i].normal) > 0.5)
                deep &= other.inward.isZero() && isSameWall(i, near.triangle);
            return deep ? reach : 0;
        });
        return deep;
    }

    /// Lettering, a groove or a small pad is a narrow patch of another thickness within a wall.
    bool isRelief(size_t i) const {
        const Sample& sample = samples_[i];
        const double reach = 2.5 * depthOf(i);
        if (sample.spacing > depthOf(i) || sample.taper > 10 * kDegree) return false;
        double own = 0;
        double other = 0;
        tree_.forNear(sample.position, reach, [&](const TriangleTree::Nearest& near) {
            const Sample& neighbour = samples_[near.triangle];
            if (!isPaired(neighbour) || neighbour.normal.dot(sample.normal) < 0.97) return reach;
            const double deeper = depthOf(near.triangle) / depthOf(i) - 1;
            const double higher = (neighbour.position - sample.position).dot(sample.normal) / depthOf(i);
            if (std::abs(deeper) < kSameDepth)
                own += areaOfSample(neighbour);
            else if (std::abs(higher - deeper / 2) < std::abs(deeper) / 2 + kSameDepth &&
                     std::abs(deeper) < 0.8 && neighbour.taper < 5 * kDegree && neighbour.plain)
                other += areaOfSample(neighbour);
            return reach;
        });
        return other > 1.3 * own;
    }

    /// Between a hole and the rim, side faces are closer together than the wall's own. Then the middle
    /// between them lies in that wall.
    template <class IsWall>
    bool liesAcrossWall(size_t i, const IsWall& isWall) const {
        constexpr double kFarthest = 12;
        const Vec3 middle = samples_[i].wing() - depthOf(i) / 2 * samples_[i].normal;
        return std::ranges::any_of(compassRound(samples_[i].normal), [&](const Vec3& way) {
            const std::optional<Part::Hit> ahead = part_.exit(middle, way, kFarthest * depthOf(i));
            if (!ahead) return false;
            const Vec3 hit = middle + ahead->distance * way;
            const Vec3& facing = part_.normals[ahead->triangle];
            const std::optional<Part::Hit> back = part_.backOf(hit, facing);
            if (!back || back->distance > kFarthest * depthOf(i) ||
                std::abs(facing.dot(samples_[i].normal)) > 0.35 ||
                ahead->distance * way.dot(facing) > back->distance)
                return false;
            bool found = false;
            tree_.forNear(hit, back->distance, [&](const TriangleTree::Nearest& near) {
                found |= samples_[near.triangle].normal.dot(facing) > 0.95 &&
                         isParallelAt(samples_[near.triangle], back->distance) && isWall(near.triangle);
                return found ? 0 : back->distance;
            });
            return found;
        });
    }

    /// The samples of their patch that are within a thickness of these.
    size_t countNear(const Indices& seeds) const {
        std::unordered_map<std::uint32_t, std::uint32_t> seedOf;
        for (const std::uint32_t seed : seeds) seedOf[seed] = seed;
        Indices front = seeds;
        for (size_t k = 0; k < front.size(); ++k) {
            const std::uint32_t seed = seedOf[front[k]];
            for (const std::uint32_t i : links_[front[k]]) {
                if ((samples_[i].position - samples_[seed].position).norm() < depthOf(seed) &&
                    isSameWall(front[k], i) && seedOf.try_emplace(i, seed).second)
                    front.push_back(i);
            }
        }
        return front.size();
    }

    float doubtOfPatch(const Indices& members) const {
        Indices plain;
        std::ranges::copy_if(members, std::back_inserter(plain), [&](auto i) { return samples_[i].plain; });
        if (plain.empty() || shareAmong(plain, [&](size_t i) { return isRelief(i); }) > kMost) return kNoWall;
        const double deep =
            static_cast<double>(plain.size()) * shareAmong(plain, [&](size_t i) { return isDeep(i); });
        if (deep >= std::max(2.5, 0.04 * static_cast<double>(members.size()))) return 0;
        double area = 0;
        for (const std::uint32_t i : members) area += areaOfSample(samples_[i]) / std::pow(depthOf(i), 2);
        return area > kLeastPatchArea && 3 * countNear(plain) >= members.size() ? kNarrowDoubt : kNoWall;
    }

    const std::vector<Sample>& samples_;
    const TriangleTree& tree_;
    const SampleLinks& links_;
    const Part& part_;
    DisjointSets sets_;
    std::vector<Patch> patches_;  ///< At the index of each one's first sample.
};

}  // namespace

void judgePatches(std::vector<Sample>& samples, const TriangleTree& tree, const SampleLinks& links,
                  const Part& part, const NamedFaces& named) {
    const std::vector<float> doubts = PatchJudge(samples, tree, links, part).doubts(named);
    for (size_t i = 0; i < samples.size(); ++i) {
        samples[i].doubt = doubts[i];
        samples[i].plain &= doubts[i] < kNoWall;
    }
}

}  // namespace vdbtools::medial::detail
