#include "vdbtools/compat/flaws.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/text.h"

namespace vdbtools::medial {

std::vector<Bounds> chunksOf(const std::vector<Sample>& samples, const ShellModel& model, double speck) {
    std::vector<Vec3> points = positionsOf(samples);
    const TriangleTree shell(model.mesh);
    const std::vector<TriangleTree::Nearest> nearest = shell.nearest(points);
    const double thickest = std::ranges::max(model.elementThickness);
    const Indices far = indicesWhere(points.size(), [&](size_t i) {
        // The outer corner of a sharp bend is up to 1.3 thicknesses away, but not straight above a sheet.
        const auto covers = [&](const TriangleTree::Nearest& near) {
            const Vec3 normal = model.mesh.areaNormal(model.mesh.triangles[near.triangle]).normalized();
            const bool above = std::abs(normal.dot(points[i] - near.point)) > 0.99 * near.distance;
            return near.distance < std::max((above ? 1.05 : 1.4) * model.elementThickness[near.triangle],
                                            0.3 * samples[i].spacing);
        };
        bool covered = covers(nearest[i]);
        if (!covered) {
            shell.forNear(points[i], 1.4 * thickest, [&](const TriangleTree::Nearest& near) {
                return (covered |= model.elementThickness[near.triangle] >
                                       1.1 * model.elementThickness[nearest[i].triangle] &&
                                   covers(near))
                           ? 0
                           : 1.4 * thickest;
            });
        }
        return !covered;
    });
    if (far.empty()) return {};
    points = pick(points, far);
    const TriangleTree tree = treeOfPoints(points);
    DisjointSets regions(points.size());
    forEach(points.size(), 256, [&](size_t i) {
        const double reach = 2.5 * samples[far[i]].spacing;
        tree.forNear(points[i], reach, [&](const TriangleTree::Nearest& other) {
            regions.join(i, other.triangle);
            return reach;
        });
    });
    std::vector<Bounds> chunks(points.size());
    for (std::uint32_t i = 0; i < points.size(); ++i) chunks[regions.root(i)].extend(points[i]);
    std::erase_if(chunks, [&](const Bounds& box) { return box.isEmpty() || box.diagonal().norm() < speck; });
    std::stable_sort(chunks.begin(), chunks.end(), [](const Bounds& a, const Bounds& b) {
        return a.diagonal().norm() > b.diagonal().norm();
    });
    return chunks;
}

void warnOfFlaws(const Net& net, const Part& part, double elementSize, const Context& context) {
    const auto placeOf = [&](std::uint32_t node) {
        return fmt::format("({:.6g})", fmt::join(net.at(node), ", "));
    };
    const Indices torn = indicesWhere(net.nodes.size(), [&](size_t i) {
        const double depth = 0.3 * net.nodes[i].scale;
        const Net::Spokes features = net.featuresOf(i);
        return features.size() == 2 && features[0].count == 1 && features[1].count == 1 &&
               part.tree.distance(net.at(i), depth) >= depth;
    });
    double length = 0;
    for (const std::uint32_t node : torn)
        length += (net.at(net.featuresOf(node)[0].node) - net.at(node)).norm() /
                  std::max(net.nodes[node].scale, elementSize);
    if (length > 12)
        context.warn(fmt::format("the shell has free edges within the solid, as at {}; it may be torn there",
                                 placeOf(torn[torn.size() / 2])));
    const Indices poor = indicesWhere(net.cells.size(), [&](size_t i) {
        return qualityOf(net.pointsOf(net.cells[i].corners), net.cells[i].normal) < 0.2 ||
               net.thickenedShare(i) < 0.1;
    });
    if (!poor.empty()) {
        context.warn(fmt::format(
            "a solver may refuse {}, as at {}, for being a sliver or too small for the wall's bend",
            counted(poor.size(), "element"), placeOf(net.cells[poor[0]].corners[0])));
    }
}

}  // namespace vdbtools::medial
