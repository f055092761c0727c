#include "vdbtools/lattice/tile.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "vdbtools/core/error.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {
namespace {

/// A crystal: nodes on a grid of quarters of the cell, joined to those at certain distances.
struct Crystal {
    std::string_view name;
    bool (*hasNode)(const Coord& quarters);
    int squaredLength;  ///< Of a strut, in quarters.
    int leastCorners;   ///< Of the cell, among a strut's two ends.
};

int countOf(const Coord& quarters, int remainder) {
    return static_cast<int>(std::ranges::count(quarters, remainder, [](int q) { return q % 4; }));
}

bool isCellCorner(const Coord& q) {
    return countOf(q, 0) == 3;
}

bool isCellCentre(const Coord& q) {
    return countOf(q, 2) == 3;
}

bool isFaceCentre(const Coord& q) {
    return countOf(q, 2) == 2 && countOf(q, 0) == 1;
}

bool isFaceCentred(const Coord& q) {
    return isCellCorner(q) || isFaceCentre(q);
}

constexpr std::array<Crystal, 7> kCrystals{{
    {"cross-cube", [](const Coord& q) { return isCellCentre(q) || isFaceCentre(q); }, 4, 0},
    {"cubic", isCellCorner, 16, 0},
    {"bcc", [](const Coord& q) { return isCellCorner(q) || isCellCentre(q); }, 12, 0},
    {"fcc", isFaceCentred, 8, 1},
    {"octet", isFaceCentred, 8, 0},
    {"diamond", [](const Coord& q) { return isFaceCentred(q) || isFaceCentred(q.array() + 3); }, 3, 0},
    {"kelvin", [](const Coord& q) { return countOf(q, 0) == 1 && countOf(q, 2) == 1; }, 2, 0},
}};

Tile tileOf(const Crystal& crystal) {
    std::vector<Coord> places;
    Beams graph;
    for (int i = 0; i < 125; ++i) {
        const Coord place(i % 5, i / 5 % 5, i / 25);
        if (!crystal.hasNode(place)) continue;
        for (size_t other = 0; other < places.size(); ++other) {
            if ((place - places[other]).squaredNorm() == crystal.squaredLength &&
                int{isCellCorner(place)} + int{isCellCorner(places[other])} >= crystal.leastCorners)
                graph.struts.emplace_back(other, places.size());
        }
        places.push_back(place);
        graph.nodes.emplace_back(place.cast<double>() / 4);
    }
    return {.struts = strutTile(graph).struts};
}

/// Struts that cross, or end on each other, must share a node to hold together as beams.
std::vector<Tile::Segment> splitAtCrossings(const std::vector<Tile::Segment>& struts) {
    constexpr double kNear = 1e-7;
    return concatenate(mapChunks<std::vector<Tile::Segment>>(struts.size(), 1, [&](Range one) {
        const Tile::Segment& strut = struts[one.first];
        const Vec3 span = strut.to - strut.from;
        std::vector<double> cuts;
        for (const Tile::Segment& other : struts) {
            const Vec3 theirs = other.to - other.from;
            const Vec3 normal = span.cross(theirs);
            const Vec3 gap = other.from - strut.from;
            if (normal.norm() < kNear || std::abs(gap.dot(normal)) > kNear * normal.norm()) continue;
            if (std::abs(gap.cross(span).dot(normal) / normal.squaredNorm() - 0.5) < 0.5 + kNear)
                cuts.push_back(gap.cross(theirs).dot(normal) / normal.squaredNorm());
        }
        std::ranges::sort(cuts);
        std::vector<Tile::Segment> pieces{strut};
        double last = 0;
        for (const double cut : cuts) {
            if (cut < last + 1e-5 || cut > 1 - 1e-5) continue;
            pieces.back().to = strut.from + (last = cut) * span;
            pieces.push_back({pieces.back().to, strut.to});
        }
        return pieces;
    }));
}

std::string bareName(std::string_view name) {
    std::string bare = lowerCase(name);
    std::erase_if(bare, [](char c) { return c == '-' || c == '_'; });
    return bare;
}

}  // namespace

std::vector<std::string> tileNames() {
    std::vector<std::string> names = MinimalSurface::names();
    std::ranges::transform(kCrystals, std::inserter(names, names.begin()),
                           [](const Crystal& crystal) { return std::string(crystal.name); });
    return names;
}

std::optional<Tile> tileNamed(std::string_view name) {
    const std::vector<std::string> names = tileNames();
    const auto index =
        static_cast<size_t>(std::ranges::find(names, bareName(name), bareName) - names.begin());
    if (index == names.size()) return std::nullopt;
    return index < kCrystals.size() ? tileOf(kCrystals[index])
                                    : Tile{.surface = MinimalSurface(names[index])};
}

Tile strutTile(const Beams& graph) {
    constexpr double kSlack = 1e-6;
    const auto node = [&](size_t i) -> Vec3 {
        if (i >= graph.nodes.size())
            throw BadInput(fmt::format("a strut uses node {}, but there are {}", i, graph.nodes.size()));
        const Eigen::Array3d place = graph.nodes[i];
        if (!(place >= -kSlack && place <= 1 + kSlack).all()) {
            throw BadInput(fmt::format("node {} is at {}, but a tile's coordinates must be from 0 to 1", i,
                                       fmt::join(place, ", ")));
        }
        return (place < kSlack).select(0, (place > 1 - kSlack).select(1, place));
    };
    Tile tile{.custom = true};
    std::set<std::array<int, 6>> seen;
    for (const Beams::Ends& ends : graph.struts) {
        Tile::Segment strut{node(ends[0]), node(ends[1])};
        const Vec3 back = strut.from.cwiseMin(strut.to).array().floor();
        strut = {strut.from - back, strut.to - back};
        const Coord from = (strut.from / kSlack).array().round().cast<int>();
        const Coord to = (strut.to / kSlack).array().round().cast<int>();
        const auto [a, b] = std::minmax(from, to, CoordLess());
        if (a != b && seen.insert({a.x(), a.y(), a.z(), b.x(), b.y(), b.z()}).second)
            tile.struts.push_back(strut);
    }
    if (tile.struts.empty()) throw BadInput("the tile has no strut between two different places");
    tile.struts = splitAtCrossings(tile.struts);
    return tile;
}

}  // namespace vdbtools
