// From measured graphs to tubes.

#include <fmt/format.h>

#include <map>

#include "vdbtools/branch/tubes.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/sphere_tree.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/strut_kernel.h"

namespace vdbtools {
namespace {

using LinkedPoints = std::vector<std::vector<std::uint32_t>>;

LinkedPoints neighboursIn(const CentreLines& lines) {
    LinkedPoints neighbours(lines.points.size());
    for (const auto& [a, b] : lines.links) {
        if (a == b || std::ranges::count(neighbours[a], b) > 0) continue;
        neighbours[a].push_back(b);
        neighbours[b].push_back(a);
    }
    return neighbours;
}

void mendRadii(std::vector<double>& radii, const LinkedPoints& neighbours, const Context& context) {
    const auto isGood = [&](size_t i) { return radii[i] > 0 && std::isfinite(radii[i]); };
    Indices known = indicesWhere(radii.size(), isGood);
    const size_t given = known.size();
    for (size_t next = 0; next < known.size(); ++next) {
        for (const std::uint32_t other : neighbours[known[next]]) {
            if (isGood(other)) continue;
            radii[other] = radii[known[next]];
            known.push_back(other);
        }
    }
    for (size_t i = 0; i < radii.size(); ++i) {
        if (!isGood(i) && !neighbours[i].empty()) throw BadInput("a whole tree has no positive radius");
    }
    if (known.size() > given) {
        context.warn(fmt::format("gave {} with no positive radius that of the nearest point along the tube",
                                 counted(known.size() - given, "point")));
    }
}

}  // namespace

Tubes tubesAlong(CentreLines lines, const Context& context) {
    LinkedPoints open = neighboursIn(lines);
    mendRadii(lines.radii, open, context);
    std::vector<size_t> degrees(open.size());
    std::ranges::transform(open, degrees.begin(), [](const auto& list) { return list.size(); });

    Tubes all{.tubes = {}, .wallsGrowOutward = true};
    const auto follow = [&](std::uint32_t at) {
        Tube tube{{lines.points[at]}, {lines.radii[at]}};
        do {
            const std::uint32_t next = open[at].front();
            std::erase(open[at], next);
            std::erase(open[next], at);
            at = next;
            tube.path.push_back(lines.points[at]);
            tube.radii.push_back(lines.radii[at]);
        } while (degrees[at] == 2 && !open[at].empty());
        if (tube.length() > 0) all.tubes.push_back(std::move(tube));
    };
    for (const bool rings : {false, true}) {
        for (std::uint32_t i = 0; i < open.size(); ++i) {
            while (!open[i].empty() && (rings || degrees[i] != 2)) follow(i);
        }
    }
    if (all.tubes.empty()) throw BadInput("no two different points are linked, so there is no tube");
    if (const auto lone = static_cast<size_t>(std::ranges::count(degrees, 0)); lone > 0)
        context.warn(fmt::format("left out {} with no link to another", counted(lone, "point")));
    return all;
}

void linkLines(CentreLines& lines, const std::vector<std::vector<std::uint32_t>>& polylines) {
    constexpr double kShared = 0.1;  // Of the radius: lines that are nearer are the same.
    std::vector<Sphere> spheres;
    std::vector<std::array<std::uint32_t, 2>> pieces;
    for (const std::vector<std::uint32_t>& line : polylines) {
        for (size_t i = 1; i < line.size(); ++i) {
            const Vec3& from = lines.points[line[i - 1]];
            const Vec3& to = lines.points[line[i]];
            spheres.push_back({(from + to) / 2, (to - from).norm() / 2});
            pieces.push_back({line[i - 1], line[i]});
        }
    }
    const SphereTree tree(spheres);
    std::vector<bool> laid(pieces.size());
    // The nearest end of the pieces that are laid and pass by a point.
    const auto passing = [&](std::uint32_t point) {
        const Vec3& place = lines.points[point];
        const double reach = kShared * lines.radii[point];
        std::optional<std::uint32_t> best;
        tree.forTouching({place, reach}, [&](std::uint32_t i) {
            const Capsule axis = capsuleOf(lines.points[pieces[i][0]], lines.points[pieces[i][1]], 0, 0);
            if (!laid[i] || !(axis.distance(place) <= reach)) return;
            for (const std::uint32_t end : pieces[i]) {
                if (!best || (lines.points[end] - place).norm() < (lines.points[*best] - place).norm())
                    best = end;
            }
        });
        return best;
    };

    CentreLines linked;
    std::map<std::array<double, 3>, std::uint32_t> numbers;
    const auto numberOf = [&](std::uint32_t point) {
        const Vec3& place = lines.points[point];
        const auto [found, isNew] =
            numbers.try_emplace({place.x(), place.y(), place.z()}, linked.points.size());
        if (isNew) {
            linked.points.push_back(place);
            linked.radii.push_back(lines.radii[point]);
        }
        return found->second;
    };
    size_t firstPiece = 0;
    for (const std::vector<std::uint32_t>& line : polylines) {
        if (line.size() < 2) continue;
        size_t shared = 0;
        // A line of two points is an edge of a graph.
        while (line.size() > 2 && shared < line.size() && passing(line[shared])) ++shared;
        const size_t first = std::max<size_t>(shared, 1);
        std::uint32_t last = shared > 1 ? passing(line[shared - 1]).value() : line[0];
        for (size_t i = first; i < line.size(); ++i) {
            linked.links.push_back({numberOf(last), numberOf(line[i])});
            pieces[firstPiece + i - 1][0] = std::exchange(last, line[i]);
            laid[firstPiece + i - 1] = true;
        }
        firstPiece += line.size() - 1;
    }
    lines = std::move(linked);
}

}  // namespace vdbtools
