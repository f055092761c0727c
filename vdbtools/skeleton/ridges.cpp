// The cheapest ways through the voxels, where a shallow voxel costs far more than a deep one.

#include <queue>
#include <unordered_map>
#include <unordered_set>

#include "vdbtools/core/hashed_bins.h"
#include "vdbtools/skeleton/ridge_graph.h"

namespace vdbtools::detail {
namespace {

/// A queue of voxels whose costs never lie far above the least. Only those of nearly that cost are in a heap,
/// which so stays in the cache. The rest wait in a ring of buckets.
class CostQueue {
public:
    static constexpr double kGreatestStep = 8;
    using Entry = std::pair<double, Interior::Voxel>;

    bool empty() const { return size_ == 0; }

    void push(double cost, Interior::Voxel voxel) {
        ++size_;
        const auto bucket = static_cast<size_t>(cost * (kBuckets - 2) / kGreatestStep);
        if (bucket == current_) return heap_.emplace(cost, voxel);
        buckets_.resize(kBuckets);
        buckets_[bucket % kBuckets].emplace_back(cost, voxel);
    }

    Entry pop() {
        if (heap_.empty()) {
            while (buckets_[current_ % kBuckets].empty()) ++current_;
            heap_ = Heap({}, std::exchange(buckets_[current_ % kBuckets], {}));
        }
        const Entry least = heap_.top();
        heap_.pop();
        --size_;
        return least;
    }

private:
    static constexpr size_t kBuckets = 512;

    struct CostsMore {
        bool operator()(const Entry& a, const Entry& b) const { return a.first > b.first; }
    };
    using Heap = std::priority_queue<Entry, std::vector<Entry>, CostsMore>;

    Heap heap_;
    std::vector<std::vector<Entry>> buckets_;
    size_t current_ = 0;
    size_t size_ = 0;
};

class RidgeTracer {
public:
    RidgeTracer(const Interior& interior, const Context& context)
        : interior_(interior),
          context_(context),
          slabs_(interior, context),
          ways_(interior.slots(), kUnreached) {}

    RidgeGraph run() {
        const std::vector<FrontEvents>& pieces = slabs_.pieces();
        forEach(pieces.size(), 1, [&](size_t i) { findWays(pieces[i].deepest); });
        for (const FrontEvents& piece : pieces) {
            for (const Interior::Voxel tip : piece.tips) trace(tip);
            for (const auto& [one, other] : piece.seams) {
                // The second way may join the first, so their order must not be the compiler's choice.
                const std::uint32_t first = trace(one);
                closeLoop(first, trace(other));
            }
        }
        graph_.pieces = pieces.size();
        return std::move(graph_);
    }

private:
    static constexpr std::uint8_t kRoot = Interior::kSides;
    static constexpr std::uint8_t kUnreached = kRoot + 1;

    /// Dijkstra's search. Costs are on the voxels, so the first way to each is its best.
    void findWays(Interior::Voxel root) {
        CostQueue open;
        ways_[root] = kRoot;
        open.push(0, root);
        for (size_t done = 0; !open.empty(); ++done) {
            if (done % (16 * kLightGrain) == 0) context_.checkCancelled();
            const auto [cost, voxel] = open.pop();
            for (int side = 0; side < Interior::kSides; ++side) {
                const Interior::Voxel next = interior_.beside(voxel, side);
                if (ways_[next] != kUnreached || interior_.depth(next) == 0 || slabs_.isCut(voxel, next))
                    continue;
                ways_[next] = side ^ 1;
                const double room = interior_.depth(next) + 0.5;
                open.push(cost + 1 / (room * room * room), next);
            }
        }
    }

    /// A node of an earlier way that lies well within the ball.
    std::optional<std::uint32_t> nodeWithin(const Sphere& ball) const {
        constexpr double kClosest = 0.4;  // In radii.
        double reach = kClosest * ball.radius;
        const Coord low = binOfPlace(ball.centre.array() - reach);
        const Coord count = binOfPlace(ball.centre.array() + reach) - low + Coord::Ones();
        std::optional<std::uint32_t> nearest;
        for (int i = 0; i < count.prod(); ++i) {
            const Coord bin =
                low + Coord(i % count.x(), i / count.x() % count.y(), i / count.x() / count.y());
            bins_.anyIn(HashedBins::keyOf(bin), [&](std::uint32_t node) {
                const double distance = (graph_.balls[node].centre - ball.centre).norm();
                if (distance < reach) std::tie(reach, nearest) = std::pair(distance, node);
                return false;
            });
        }
        return nearest;
    }

    static Coord binOfPlace(const Vec3& place) { return (place / kLeafSize).array().floor().cast<int>(); }

    /// Adds the way from a voxel to the graph, and returns the voxel's node. Ways may run side by side for
    /// long, so it joins the first that comes near, once it is clear of its start: that may lie beside a
    /// seam.
    std::uint32_t trace(Interior::Voxel start) {
        std::optional<std::uint32_t> last;
        for (Interior::Voxel voxel = start;; voxel = interior_.beside(voxel, ways_[voxel])) {
            const Sphere ball{interior_.placeOf(voxel), interior_.depth(voxel)};
            const auto [found, isNew] = nodes_.try_emplace(voxel, graph_.balls.size());
            if (isNew) {
                graph_.balls.push_back(ball);
                graph_.links.emplace_back();
            }
            if (last) graph_.link(*last, found->second);
            if (!isNew || ways_[voxel] == kRoot) break;
            last = found->second;
            if (ball.touches({interior_.placeOf(start), 2})) continue;
            if (const std::optional<std::uint32_t> host = nodeWithin(ball)) {
                graph_.link(*last, *host);
                break;
            }
        }
        while (bins_.size() < graph_.balls.size())
            bins_.add(HashedBins::keyOf(binOfPlace(graph_.balls[bins_.size()].centre)));
        return nodes_.at(start);
    }

    /// A loop that is seen whole from its seam goes round no hole. Its two arms then stay as spurs.
    void closeLoop(std::uint32_t one, std::uint32_t other) {
        constexpr double kPinhole = 0.5;
        const Vec3 seam = graph_.balls[one].centre;
        const auto seen = graph_.reachedFrom(one, [&](std::uint32_t node) {
            return interior_.sees(seam, graph_.balls[node].centre, kPinhole);
        });
        if (std::ranges::count(seen, other) == 0) graph_.link(one, other);
    }

    const Interior& interior_;
    const Context& context_;
    SolidSlabs slabs_;
    std::vector<std::uint8_t> ways_;  ///< The side on which each voxel's way to the root goes on.
    std::unordered_map<Interior::Voxel, std::uint32_t> nodes_;
    RidgeGraph graph_;
    HashedBins bins_;  ///< Of the nodes of finished ways.
};

}  // namespace

std::vector<std::uint32_t> RidgeGraph::chainFrom(std::uint32_t first, std::uint32_t second) const {
    std::vector<std::uint32_t> chain{first, second};
    while (links[chain.back()].size() == 2 && chain.back() != first) {
        const std::vector<std::uint32_t>& next = links[chain.back()];
        chain.push_back(next[next[0] == chain.end()[-2] ? 1 : 0]);
    }
    return chain;
}

std::vector<std::uint32_t> RidgeGraph::reachedFrom(std::uint32_t start,
                                                   const std::function<bool(std::uint32_t)>& passes) const {
    std::vector<std::uint32_t> reached{start};
    std::unordered_set<std::uint32_t> tried{start};
    for (size_t i = 0; i < reached.size(); ++i) {
        for (const std::uint32_t next : links[reached[i]]) {
            if (tried.insert(next).second && passes(next)) reached.push_back(next);
        }
    }
    return reached;
}

RidgeGraph traceRidges(const Interior& interior, const Context& context) {
    const Stage stage(context, "trace");
    return RidgeTracer(interior, context).run();
}

}  // namespace vdbtools::detail
