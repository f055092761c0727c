#include "vdbtools/branch/strut_graph.h"

namespace vdbtools {

std::vector<StrutGraph::Hold> StrutGraph::holds() const {
    std::vector<Hold> all(nodes.size());
    for (const auto& [a, b] : links) {
        const Vec3 direction = (nodes[b].place - nodes[a].place).normalized();
        all[a] = {all[a].links + 1, all[a].outward - direction};
        all[b] = {all[b].links + 1, all[b].outward + direction};
    }
    return all;
}

void StrutRoom::addSamples(const Vec3& from, const Vec3& to, std::vector<Vec3>& points) const {
    const int steps = static_cast<int>(std::clamp(std::ceil((to - from).norm() / (3 * inset)), 2.0, 64.0));
    for (int i = 1; i < steps; ++i) points.emplace_back(from + (to - from) * i / steps);
}

bool StrutRoom::holds(const WallField& near, std::span<const Vec3> line) const {
    std::vector<Vec3> points{line[0]};
    for (size_t i = 1; i < line.size(); ++i) {
        addSamples(line[i - 1], line[i], points);
        points.push_back(line[i]);
    }
    const Eigen::ArrayXf values = near.at(points);
    if (values.segment(1, values.size() - 2).maxCoeff() >= -inset / 8) return false;

    // The ridge in a narrow crotch can pass between two samples that are less deep than they are apart.
    constexpr int kFinerSteps = 4;
    std::vector<Vec3> between;
    between.reserve(kFinerSteps * points.size());
    for (Eigen::Index i = 1; i < values.size(); ++i) {
        const Vec3 step = points[i] - points[i - 1];
        if (step.norm() < -values[i - 1] - values[i]) continue;
        for (int k = 1; k < kFinerSteps; ++k) between.emplace_back(points[i] - step * k / kFinerSteps);
    }
    return between.empty() || near.at(between).maxCoeff() < 0;
}

NodeBins::NodeBins(const StrutGraph& graph)
    : graph_(graph), origin_(graph.nodes.at(0).place), bins_(graph.nodes.size()) {
    const double sum = sumOver(graph.nodes.size(), 0.0, [&](size_t i) { return graph.nodes[i].spacing; });
    scale_ = static_cast<double>(graph.nodes.size()) / (2 * sum);
    update();
}

void NodeBins::update() {
    while (bins_.size() < graph_.nodes.size())
        bins_.add(detail::HashedBins::keyOf(binOf(graph_.nodes[bins_.size()].place)));
}

void trimLooseEnds(StrutGraph& graph, const StrutRoom& room) {
    // Of a node that has one link, the exclusive or of all is that one.
    std::vector<int> counts(graph.nodes.size());
    std::vector<std::uint32_t> only(graph.nodes.size());
    for (std::uint32_t i = 0; i < graph.links.size(); ++i) {
        for (const std::uint32_t node : graph.links[i]) {
            ++counts[node];
            only[node] ^= i;
        }
    }
    std::vector<bool> gone(graph.links.size());
    for (Indices tips = indicesWhere(counts.size(), [&](size_t i) { return counts[i] == 1; });
         !tips.empty();) {
        std::vector<Vec3> places(tips.size());
        std::ranges::transform(tips, places.begin(), [&](std::uint32_t i) { return graph.nodes[i].place; });
        const std::vector<float> values = room.field.atAll(places, 2 * room.rind());
        Indices next;
        for (size_t i = 0; i < tips.size(); ++i) {
            if (values[i] > -room.rind() || counts[tips[i]] != 1) continue;
            const std::uint32_t link = only[tips[i]];
            gone[link] = true;
            for (const std::uint32_t node : graph.links[link]) {
                only[node] ^= link;
                if (--counts[node] == 1) next.push_back(node);
            }
        }
        tips = std::move(next);
    }
    graph.links = pick(graph.links, indicesWhere(gone.size(), [&](size_t i) { return !gone[i]; }));
}

}  // namespace vdbtools
