#include "vdbtools/reconstruct/search.h"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/search.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

using namespace vdbtools::HWY_NAMESPACE;

HWY_INLINE Vectors sitesAt(const Cloud& cloud, size_t first) {
    return load(cloud.coordinates(0), cloud.coordinates(1), cloud.coordinates(2), first);
}

/// Appends the indices of the lanes that pass, short of `last`. There must be room for a whole vector.
HWY_INLINE size_t appendIndices(hn::Mask<FloatTag> pass, size_t first, size_t last, std::uint32_t* to) {
    return Packer(hn::And(pass, hn::FirstN(kFloats, last - first)))
        .store(hn::Iota(kInts, static_cast<int>(first)), to);
}

/// `found` is a heap, with the farthest on top.
void descend(const Cloud& cloud, const Cloud::Node* node, const Vec3f& position, size_t count,
             std::vector<Neighbour>& found) {
    const auto limit = [&] {
        return found.size() < count ? std::numeric_limits<float>::infinity() : found[0].square;
    };
    if (!node->isBucket()) {
        const Eigen::Array4f at = padded(position);
        std::array<const Cloud::Node*, 2> children{node + 1, node + node->toSecond};
        const std::array<float, 2> gaps{children[0]->squaredGap(at, at), children[1]->squaredGap(at, at)};
        const int nearer = gaps[1] < gaps[0] ? 1 : 0;
        for (const int child : {nearer, 1 - nearer}) {
            if (gaps[child] < limit()) descend(cloud, children[child], position, count, found);
        }
        return;
    }
    std::array<float, Cloud::kBucketSize + kLanes> squares;
    for (size_t i = node->first; i < node->last; i += kLanes) {
        const Vectors offset = sitesAt(cloud, i) - splat(position);
        store(dot(offset, offset), &squares[i - node->first]);
    }
    for (std::uint32_t i = node->first; i < node->last; ++i) {
        if (!(squares[i - node->first] < limit())) continue;
        if (found.size() == count) {
            std::pop_heap(found.begin(), found.end());
            found.pop_back();
        }
        found.push_back({squares[i - node->first], i});
        std::push_heap(found.begin(), found.end());
    }
}

void findNearest(const Cloud& cloud, const Vec3f& position, size_t count, std::vector<Neighbour>& found) {
    found.clear();
    descend(cloud, cloud.nodes().data(), position, count, found);
    std::sort_heap(found.begin(), found.end());
}

/// The sites within `radius` of the box from `low` to `high`.
bool findNearBox(const Cloud& cloud, const Vec3f& low, const Vec3f& high, float radius, size_t most,
                 Indices& found) {
    size_t count = 0;
    const Eigen::Array4f from = padded(low);
    const Eigen::Array4f to = padded(high);
    const Vectors middle = splat(Vec3f((low + high) / 2));
    const Vectors half = splat(Vec3f((high - low) / 2));
    cloud.walk([&](const Cloud::Node& node, std::uint32_t) HWY_ATTR {
        if (count > most || node.squaredGap(from, to) >= radius * radius) return false;
        if (node.sites().size() > 2 * Cloud::kBucketSize) return true;
        if (found.size() < count + 3 * Cloud::kBucketSize) found.resize(2 * count + 32 * Cloud::kBucketSize);
        for (size_t i = node.first; i < node.last; i += kLanes) {
            const Vectors offset = sitesAt(cloud, i) - middle;
            const Vectors gap{hn::ZeroIfNegative(hn::Abs(offset.x) - half.x),
                              hn::ZeroIfNegative(hn::Abs(offset.y) - half.y),
                              hn::ZeroIfNegative(hn::Abs(offset.z) - half.z)};
            count += appendIndices(dot(gap, gap) < splat(radius * radius), i, node.last, &found[count]);
        }
        return false;
    });
    found.resize(count);
    return count <= most;
}

/// Finds the neighbourhoods of a bucket's sites among the candidates within some radius of the bucket.
class BucketSearch {
public:
    explicit BucketSearch(const Cloud& cloud) : cloud_(cloud) {}

    void run(const Cloud::Node& bucket, const NeighbourhoodVisitor& visit) {
        if (typical_ == 0) typical_ = searchAlone(bucket.first).back().square;
        const float covered = gather(bucket.box(), kMargin * typical_);
        float sum = 0;
        float squares = 0;
        for (const size_t site : bucket.sites()) {
            const Neighbours neighbours =
                select(site, covered) ? Neighbours(sorted_).subspan(1, kNeighbours) : searchAlone(site);
            visit(site, neighbours);
            sum += std::min(neighbours.back().square, 4 * typical_ + std::numeric_limits<float>::min());
            squares += 1;
        }
        typical_ = (sum + 2 * typical_) / (squares + 2);
    }

private:
    static constexpr float kMargin = 1.9F;  ///< In squared distance: enough for all but 1 in 200.
    static constexpr size_t kMostCandidates = 1024 - kLanes;
    static constexpr int kSlotBits = 1023;
    static constexpr size_t kMostRanked = 32;

    Neighbours searchAlone(size_t site) {
        HWY_NAMESPACE::findNearest(cloud_, cloud_[site].position, kNeighbours + 1, alone_);
        return Neighbours(alone_).subspan(1);
    }

    /// Returns the squared radius within which the candidates are complete.
    float gather(const Box& box, float square) {
        if (!findNearBox(cloud_, box.min(), box.max(), std::sqrt(square), kMostCandidates, candidates_))
            return 0;
        for (int axis = 0; axis < 3; ++axis) {
            const float* coordinate = cloud_.coordinates(axis);
            for (size_t i = 0; i < candidates_.size(); ++i) near_[axis][i] = coordinate[candidates_[i]];
            std::fill_n(&near_[axis][candidates_.size()], kLanes, 1e9F);
        }
        return square;
    }

    /// Keeps the keys of the candidates within a squared distance. A key is the squared distance's bits,
    /// with the candidate's slot in place of the lowest.
    size_t keysWithin(const Vec3f& position, float square) {
        const Vectors centre = splat(position);
        Ints slots = hn::Iota(kInts, 0);
        size_t count = 0;
        for (size_t i = 0; i < candidates_.size(); i += kLanes, slots += hn::Set(kInts, kLanes)) {
            const Vectors offset = load(near_[0].data(), near_[1].data(), near_[2].data(), i) - centre;
            const Floats squares = dot(offset, offset);
            const Ints keys =
                hn::Or(hn::AndNot(hn::Set(kInts, kSlotBits), hn::BitCast(kInts, squares)), slots);
            count += Packer(squares < splat(square)).store(keys, &keys_[count]);
        }
        return count;
    }

    bool select(size_t site, float covered) {
        if (covered == 0) return false;
        float square = 1.55F / kMargin * covered;
        size_t count = keysWithin(cloud_[site].position, square);
        for (int retry = 0; count <= kNeighbours || count > kMostRanked; ++retry) {
            if (retry == 3 || (square == covered && count <= kNeighbours)) return false;
            square = std::min(covered, square * 25 / static_cast<float>(count + 1));
            count = keysWithin(cloud_[site].position, square);
        }
        // A key's rank is the number of lesser keys, which takes no branch to count.
        std::array<int, kMostRanked> ranks;
        for (size_t first = 0; first < kMostRanked; first += 4 * kLanes) {
            std::array<Ints, 4> keys;
            std::array<Ints, 4> lesser;
            for (size_t v = 0; v < 4; ++v) {
                keys[v] = hn::LoadU(kInts, &keys_[first + v * kLanes]);
                lesser[v] = hn::Zero(kInts);
            }
            for (size_t i = 0; i < count; ++i) {
                const Ints key = hn::Set(kInts, keys_[i]);
                for (size_t v = 0; v < 4; ++v) lesser[v] -= hn::VecFromMask(kInts, key < keys[v]);
            }
            for (size_t v = 0; v < 4; ++v) hn::StoreU(lesser[v], kInts, &ranks[first + v * kLanes]);
        }
        for (size_t i = 0; i < count; ++i) {
            sorted_[ranks[i]] = {std::bit_cast<float>(keys_[i] & ~kSlotBits),
                                 candidates_[keys_[i] & kSlotBits]};
        }
        return true;
    }

    const Cloud& cloud_;
    float typical_ = 0;  ///< The squared reach in the buckets just done.
    Indices candidates_;
    std::array<std::array<float, kMostCandidates + kLanes>, 3> near_{};
    std::array<int, kMostCandidates + 2 * kLanes> keys_{};
    std::array<Neighbour, kMostRanked> sorted_{};
    std::vector<Neighbour> alone_;
};

void searchBuckets(const Cloud& cloud, Range nodes, const NeighbourhoodVisitor& visit) {
    BucketSearch search(cloud);
    for (const size_t node : nodes) {
        if (cloud.nodes()[node].isBucket()) search.run(cloud.nodes()[node], visit);
    }
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {

HWY_EXPORT(findNearest);
HWY_EXPORT(findNearBox);
HWY_EXPORT(searchBuckets);

void findNearest(const Cloud& cloud, const Vec3f& position, size_t count, std::vector<Neighbour>& found) {
    HWY_DYNAMIC_DISPATCH(findNearest)(cloud, position, count, found);
}

bool findInBall(const Cloud& cloud, const Vec3f& centre, float radius, size_t most, Indices& found) {
    return HWY_DYNAMIC_DISPATCH(findNearBox)(cloud, centre, centre, radius, most, found);
}

void forNeighbourhoods(const Cloud& cloud, Stage& stage, double share, const NeighbourhoodVisitor& visit) {
    stage.forChunks(cloud.nodes().size(), 256, share, [&](Range nodes) {
        HWY_DYNAMIC_DISPATCH(searchBuckets)(cloud, nodes, visit);
    });
}

}  // namespace vdbtools::recon
#endif
