// The fallback where no cell can be laid: Bridson's Poisson-disc sampling, a front at a time, and struts
// between neighbours that see each other within the wall.

#include <random>

#include "vdbtools/branch/strut_graph.h"
#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {
namespace {

using FoamNodes = std::vector<StrutGraph::Node>;

bool isCrowded(const StrutGraph& graph, const NodeBins& bins, const Vec3& place, double spacing) {
    return bins.anyWithin(place, spacing, [&](std::uint32_t i, double distance) {
        return distance < 0.6 * spacing || graph.nodes[i].is(StrutGraph::kFoam);
    });
}

FoamNodes offspringOf(std::uint32_t number, const StrutGraph& graph, const NodeBins& bins,
                      const CellLayout& layout, const StrutRoom& room) {
    constexpr int kTries = 32;
    const StrutGraph::Node& parent = graph.nodes[number];
    const double reach = parent.spacing * (parent.is(StrutGraph::kFoam) ? 1 : 0.65);
    std::minstd_rand random(number * 2'654'435'761U | 1);
    const auto between = [&] { return 2.0 * static_cast<double>(random()) / std::minstd_rand::max() - 1; };
    std::vector<Vec3> places;
    for (int i = 0; i < kTries; ++i) {
        const Vec3 place = parent.place + reach * (1.15 + 0.14 * between()) *
                                              Vec3{between(), between(), between()}.normalized();
        if (!isCrowded(graph, bins, place, parent.spacing)) places.push_back(place);
    }
    if (places.empty()) return {};
    const WallFieldPtr near =
        room.field.within(grown(Bounds(parent.place), 0.8 * reach), reach + room.rind());
    const Eigen::ArrayXf values = near->at(places);
    FoamNodes found;
    for (Eigen::Index i = 0; i < values.size(); ++i) {
        const Vec3& place = places[i];
        const auto isBeside = [&](const StrutGraph::Node& sibling) {
            return (sibling.place - place).norm() < parent.spacing;
        };
        if (values[i] < -room.inset && std::ranges::none_of(found, isBeside) && !layout.covers(place) &&
            room.holds(*near, std::array{parent.place, place}))
            found.push_back({place, parent.radius, parent.spacing, parent.patch, StrutGraph::kFoam});
    }
    return found;
}

std::vector<StrutGraph::Link> linksFrom(std::uint32_t number, const StrutGraph& graph, const NodeBins& bins,
                                        const StrutRoom& room) {
    constexpr size_t kNeighbours = 5;
    const StrutGraph::Node& node = graph.nodes[number];
    std::vector<std::pair<double, std::uint32_t>> others;
    bins.anyWithin(node.place, 1.6 * node.spacing, [&](std::uint32_t i, double distance) {
        if (i != number && graph.nodes[i].is(StrutGraph::kFoam)) others.emplace_back(distance, i);
        return false;
    });
    std::ranges::sort(others);
    const WallFieldPtr near =
        room.field.within(grown(Bounds(node.place), node.spacing), node.spacing + room.rind());
    std::vector<StrutGraph::Link> links;
    for (const auto& other : others) {
        if (links.size() < kNeighbours &&
            room.holds(*near, std::array{node.place, graph.nodes[other.second].place}))
            links.push_back({std::min(number, other.second), std::max(number, other.second)});
    }
    return links;
}

}  // namespace

std::vector<Vec3> growFoam(StrutGraph& graph, NodeBins& bins, const CellLayout& layout, const StrutRoom& room,
                           const Context& context) {
    const size_t first = graph.nodes.size();
    const std::vector<StrutGraph::Hold> holds = graph.holds();
    Indices front = indicesWhere(
        first, [&](size_t i) { return graph.nodes[i].is(StrutGraph::kExposed) && holds[i].links > 0; });
    while (!front.empty()) {
        context.checkCancelled();
        const std::vector<FoamNodes> offspring = mapChunks<FoamNodes>(front.size(), 1, [&](Range one) {
            return offspringOf(front[one.first], graph, bins, layout, room);
        });
        front.clear();
        for (const FoamNodes& some : offspring) {
            for (const StrutGraph::Node& node : some) {
                if (isCrowded(graph, bins, node.place, node.spacing)) continue;
                front.push_back(graph.add(node));
                bins.update();
            }
        }
    }
    const size_t count = graph.nodes.size() - first;
    std::vector<StrutGraph::Link> links = concatenate(mapChunks<std::vector<StrutGraph::Link>>(
        count, 1, [&](Range one) { return linksFrom(first + one.first, graph, bins, room); }));
    std::ranges::sort(links);
    std::ranges::unique_copy(links, std::back_inserter(graph.links));

    // A few nodes in the notches between patches are part of the bridging.
    constexpr int kFewestNodes = 8;
    DisjointSets pieces(count);
    for (const auto& [a, b] : links) pieces.join(a - first, b - first);
    std::vector<int> sizes(count);
    std::vector<Vec3> places;
    for (std::uint32_t i = 0; i < count; ++i) {
        if (++sizes[pieces.root(i)] == kFewestNodes) places.push_back(graph.nodes[first + i].place);
    }
    return places;
}

}  // namespace vdbtools
