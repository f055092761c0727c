#include "vdbtools/branch/strut_graph.h"
#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {
namespace {

struct Bridge {
    double cost = std::numeric_limits<double>::infinity();
    std::uint32_t from = 0;
    std::uint32_t to = 0;
    std::vector<Vec3> line{};
};

double reachOf(const StrutGraph::Node& node, const CellLayout& layout) {
    return std::max<double>(1.5 * node.spacing, 0.75 * layout.patches()[node.patch].sides.maxCoeff());
}

/// As few chords as keep within `sag` of the curve.
std::vector<Vec3> hermiteCurve(const Vec3& from, const Vec3& leaving, const Vec3& to, const Vec3& arriving,
                               double sag) {
    const Vec3 span = to - from;
    const double bend = std::max((6 * span - 4 * leaving - 2 * arriving).norm(),
                                 (6 * span - 2 * leaving - 4 * arriving).norm());
    const int steps = static_cast<int>(std::clamp(std::ceil(std::sqrt(bend / (8 * sag))), 1.0, 12.0));
    std::vector<Vec3> line;
    for (int i = 0; i <= steps; ++i) {
        const double t = static_cast<double>(i) / steps;
        line.emplace_back(from + t * t * (3 - 2 * t) * span +
                          t * (1 - t) * ((1 - t) * leaving - t * arriving));
    }
    return line;
}

class BridgePlanner {
public:
    BridgePlanner(const StrutGraph& graph, const NodeBins& bins, const CellLayout& layout,
                  const StrutRoom& room, double tension)
        : graph_(graph),
          bins_(bins),
          layout_(layout),
          room_(room),
          tension_(tension),
          holds_(graph.holds()) {}

    /// Where two patches or layers happen to meet node to node, the pulls on the node cancel.
    bool isLoose(size_t i) const {
        const StrutGraph::Node& node = graph_.nodes[i];
        if (node.is(StrutGraph::kFoam)) return holds_[i].links < 3;
        if (node.is(StrutGraph::kExposed)) return holds_[i].outward.norm() > 0.4;
        return holds_[i].links == 1 && !node.is(StrutGraph::kOnSurface);
    }

    Bridge plan(std::uint32_t from) const {
        constexpr size_t kMostTries = 12;
        const StrutGraph::Node& node = graph_.nodes[from];
        for (const double reach : {reachOf(node, layout_), 2.5 * reachOf(node, layout_)}) {
            std::vector<std::pair<double, std::uint32_t>> partners;
            bins_.anyWithin(node.place, reach, [&](std::uint32_t to, double distance) {
                if (const double cost = distance * penalty(from, to); std::isfinite(cost))
                    partners.emplace_back(cost, to);
                return false;
            });
            std::ranges::sort(partners);
            partners.resize(std::min(partners.size(), kMostTries));
            const WallFieldPtr near =
                room_.field.within(grown(Bounds(node.place), 0.7 * reach), reach / 2 + room_.rind());
            for (const auto& [cost, to] : partners) {
                for (const double tension : {tension_, 0.0}) {
                    std::vector<Vec3> line = curve(from, to, tension);
                    if (room_.holds(*near, line)) return {cost, from, to, std::move(line)};
                }
            }
        }
        return {};
    }

private:
    /// Ends that face each other across a seam are best. A node that is held already will do.
    double penalty(std::uint32_t from, std::uint32_t to) const {
        const StrutGraph::Node& own = graph_.nodes[from];
        const StrutGraph::Node& other = graph_.nodes[to];
        const Vec3 way = (other.place - own.place).normalized();
        const double ahead = holds_[from].outward.normalized().dot(way);
        const bool bothFoam = own.is(StrutGraph::kFoam) && other.is(StrutGraph::kFoam);
        if (to == from || ahead < -0.1 || (holds_[to].links == 0 && !other.is(StrutGraph::kFoam)) ||
            (bothFoam && holds_[from].links > 1))
            return std::numeric_limits<double>::infinity();
        const double facing = isLoose(to) ? -holds_[to].outward.normalized().dot(way) : 0.3;
        const bool sameSide =
            own.patch == other.patch && !own.is(StrutGraph::kFoam) && !other.is(StrutGraph::kFoam);
        return (2 - ahead) * (2 - facing) * (sameSide && std::min(ahead, facing) < 0.8 ? 2 : 1);
    }

    std::vector<Vec3> curve(std::uint32_t from, std::uint32_t to, double tension) const {
        const Vec3 span = graph_.nodes[to].place - graph_.nodes[from].place;
        if (tension == 0 || span.norm() < 2 * graph_.nodes[from].radius)
            return {graph_.nodes[from].place, graph_.nodes[to].place};
        const auto tangent = [&](std::uint32_t end, double sign) -> Vec3 {
            const Vec3 own = sign * holds_[end].outward.normalized();
            return tension *
                   (isLoose(end) && own.dot(span) > -0.1 * span.norm() ? Vec3(span.norm() * own) : span);
        };
        return hermiteCurve(graph_.nodes[from].place, tangent(from, 1), graph_.nodes[to].place,
                            tangent(to, -1), room_.inset);
    }

    const StrutGraph& graph_;
    const NodeBins& bins_;
    const CellLayout& layout_;
    const StrutRoom& room_;
    double tension_;
    std::vector<StrutGraph::Hold> holds_;
};

void build(const Bridge& bridge, StrutGraph& graph) {
    StrutGraph::Node node = graph.nodes[bridge.from];
    node.flags = StrutGraph::kBridge;
    std::uint32_t last = bridge.from;
    for (size_t i = 1; i + 1 < bridge.line.size(); ++i) {
        node.place = bridge.line[i];
        graph.links.push_back({last, graph.add(node)});
        last = graph.links.back()[1];
    }
    graph.links.push_back({last, bridge.to});
}

}  // namespace

size_t bridgeEnds(StrutGraph& graph, NodeBins& bins, const CellLayout& layout, const StrutRoom& room,
                  double tension, const Context& context) {
    const BridgePlanner planner(graph, bins, layout, room, tension);
    const Indices loose = indicesWhere(graph.nodes.size(), [&](size_t i) { return planner.isLoose(i); });
    std::vector<Bridge> bridges(loose.size());
    forChunks(loose.size(), 64, [&](Range chunk) {
        context.checkCancelled();
        for (const size_t i : chunk) bridges[i] = planner.plan(loose[i]);
    });
    std::ranges::stable_sort(bridges, {}, &Bridge::cost);
    std::vector<bool> served(graph.nodes.size());
    size_t count = 0;
    for (const Bridge& bridge : bridges) {
        if (bridge.line.empty() || served[bridge.from]) continue;
        served[bridge.from] = served[bridge.to] = true;
        build(bridge, graph);
        ++count;
    }
    bins.update();
    return count;
}

size_t tiePieces(StrutGraph& graph, const NodeBins& bins, const CellLayout& layout, const StrutRoom& room) {
    DisjointSets pieces(graph.nodes.size());
    for (const auto& [a, b] : graph.links) pieces.join(a, b);
    size_t count = 0;
    for (const double scale : {1.0, 1.0, 2.0, 3.0}) {
        std::vector<std::uint32_t> roots(graph.nodes.size());
        std::vector<size_t> sizes(graph.nodes.size());
        for (std::uint32_t i = 0; i < roots.size(); ++i) ++sizes[roots[i] = pieces.root(i)];
        const auto largest = static_cast<std::uint32_t>(std::ranges::max_element(sizes) - sizes.begin());
        // A large piece can only be tied where it was cut.
        const Indices apart = indicesWhere(roots.size(), [&](size_t i) {
            return roots[i] != largest && sizes[roots[i]] > 1 &&
                   (sizes[roots[i]] < 1000 || (graph.nodes[i].flags & ~StrutGraph::kOnSurface) != 0);
        });
        std::vector<Bridge> ties(apart.size());
        forEach(apart.size(), 64, [&](size_t k) {
            const StrutGraph::Node& node = graph.nodes[apart[k]];
            const double reach = scale * reachOf(node, layout);
            WallFieldPtr near;
            bins.anyWithin(node.place, reach, [&](std::uint32_t to, double distance) {
                if (roots[to] == roots[apart[k]] || sizes[roots[to]] == 1 || distance >= ties[k].cost)
                    return false;
                if (!near)
                    near = room.field.within(grown(Bounds(node.place), 0.6 * reach), reach / 2 + room.rind());
                if (std::vector line{node.place, graph.nodes[to].place}; room.holds(*near, line))
                    ties[k] = {distance, apart[k], to, std::move(line)};
                return false;
            });
        });
        std::ranges::stable_sort(ties, {}, &Bridge::cost);
        for (const Bridge& tie : ties) {
            if (pieces.root(tie.from) == pieces.root(tie.to)) continue;
            pieces.join(tie.from, tie.to);
            build(tie, graph);
            ++count;
        }
    }
    return count;
}

}  // namespace vdbtools
