#include <deque>

#include "vdbtools/midsurface/elements.h"

namespace vdbtools::medial {
namespace {

/// The triangle that carries on from one across an edge, or kNone.
std::uint32_t continuation(const Net& net, std::uint32_t cell, std::uint32_t a, std::uint32_t b) {
    Few<std::uint32_t> around;
    for (const std::uint32_t other : net.nodes[a].cells) {
        if (net.cells[other].has(b)) around.push_back(other);
    }
    if (around.size() == 2) return around[around[0] == cell ? 1 : 0];
    const auto wayOf = [&](std::uint32_t t) {
        return across(net.at(net.cells[t].opposite(a, b)) - net.at(a), (net.at(b) - net.at(a)).normalized())
            .normalized();
    };
    const auto straightest = [&](std::uint32_t t) {
        std::uint32_t best = t;
        for (const std::uint32_t other : around) {
            if (wayOf(t).dot(wayOf(other)) < wayOf(t).dot(wayOf(best))) best = other;
        }
        return best;
    };
    const std::uint32_t next = straightest(cell);
    return straightest(next) == cell && wayOf(cell).dot(wayOf(next)) < -0.8 ? next : kNone;
}

}  // namespace

std::vector<std::uint32_t> orientSheets(Net& net) {
    struct Sheet {
        std::vector<std::uint32_t> cells;
        double area = 0;
    };
    std::vector<Sheet> sheets;
    std::vector<bool> reached(net.cells.size());
    for (std::uint32_t first = 0; first < net.cells.size(); ++first) {
        if (reached[first]) continue;
        Sheet& sheet = sheets.emplace_back();
        // Plain edges go first, so that only a joint can be left with two windings.
        struct Link {
            std::uint32_t cell, tail, head;
        };
        std::deque<Link> front{{first, kNone, kNone}};
        Eigen::Vector4d centre = Eigen::Vector4d::Zero();
        while (!front.empty()) {
            const Link link = front.front();
            front.pop_front();
            if (reached[link.cell]) continue;
            reached[link.cell] = true;
            sheet.cells.push_back(link.cell);
            Net::Cell& cell = net.cells[link.cell];
            if (cell.runs(link.tail, link.head)) cell.reverse();
            for (int i = 0; i < 3; ++i) {
                const std::uint32_t a = cell.corners[i];
                const std::uint32_t b = cell.corners[(i + 1) % 3];
                const Link next{continuation(net, link.cell, a, b), a, b};
                centre += net.at(a).homogeneous();
                if (next.cell == kNone) continue;
                const auto count =
                    std::ranges::count_if(net.nodes[a].cells, [&](auto t) { return net.cells[t].has(b); });
                count == 2 ? front.push_front(next) : front.push_back(next);
            }
        }
        // A curved sheet faces outward.
        double bulge = 0;
        for (const std::uint32_t cell : sheet.cells) {
            const Triangle& corners = net.cells[cell].corners;
            const Vec3 normal = net.areaNormal(corners);
            sheet.area += normal.norm();
            bulge += normal.dot(net.at(corners[0]) - centre.hnormalized());
        }
        for (const std::uint32_t cell : sheet.cells) {
            if (bulge < 0) net.cells[cell].reverse();
        }
    }
    std::stable_sort(sheets.begin(), sheets.end(),
                     [](const Sheet& a, const Sheet& b) { return a.area > b.area; });
    std::vector<std::uint32_t> sheetOf(net.cells.size());
    for (std::uint32_t i = 0; i < sheets.size(); ++i) {
        for (const std::uint32_t cell : sheets[i].cells) sheetOf[cell] = i;
    }
    return sheetOf;
}

}  // namespace vdbtools::medial
