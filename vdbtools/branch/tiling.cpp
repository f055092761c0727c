#include "vdbtools/branch/strut_graph.h"
#include "vdbtools/field/struts.h"

namespace vdbtools {
namespace {

/// A foam whose nodes are a unit apart has this length of struts in a unit of volume.
constexpr double kFoamDensity = 2.3;

/// The copies of a tile's struts that its neighbours would otherwise supply, on its three far faces.
std::vector<Tile::Segment> closingStruts(const Tile& tile) {
    std::vector<Tile::Segment> copies;
    for (const Tile::Segment& strut : tile.struts) {
        for (int corner = 1; corner < 8; ++corner) {
            const Vec3 shift = cubeCorner(corner).cast<double>();
            if ((strut.from + strut.to).dot(shift) == 0)
                copies.push_back({strut.from + shift, strut.to + shift});
        }
    }
    return copies;
}

struct LaidStruts {
    struct Origin {
        std::uint32_t patch;
        float spacing;
        std::array<std::uint8_t, 2> flags;
    };

    std::vector<Strut> struts;
    std::vector<Origin> origins;
};

class PatchTiler {
public:
    PatchTiler(const CellPatch& patch, std::uint32_t number, const StrutRun& run)
        : patch_(patch), number_(number), run_(run) {
        // A foam's struts are straight, and must fit into the curved wall.
        const double girth = patch.sides.x() * patch.counts.x() / patch.range.sizes().x();
        const double widest = std::sqrt(girth / 6 * patch.sides.y() * patch.counts.y());
        for (const StrutRun::Layer& layer : run.layers) {
            closing_.push_back(closingStruts(layer.tile));
            spacings_.push_back(std::min(
                widest, std::sqrt(kFoamDensity / strutDensity(layer.tile, patch.sides.asDiagonal()))));
        }
    }

    void addCell(const Coord& cell, LaidStruts& laid) const {
        const size_t layer = patch_.tiers[cell.y()].layer;
        const auto goesOn = [&](const Coord& next) {
            return patch_.isKept(next) && patch_.tiers[next.y()].layer == layer;
        };
        Eigen::Matrix<std::uint8_t, 3, 2> faces;
        for (int face = 0; face < 6; ++face) {
            const int axis = face / 2;
            const Coord next = cell + (face % 2 == 1 ? 1 : -1) * Coord::Unit(axis);
            const bool beyond = next[axis] < 0 || next[axis] == patch_.counts[axis];
            const bool free = beyond && (axis == 1 || (axis == 2 && patch_.mouths[face % 2]));
            faces(axis, face % 2) = free ? StrutGraph::kOnSurface : goesOn(next) ? 0 : StrutGraph::kExposed;
        }
        const auto flagsAt = [&](const Vec3& local) {
            std::uint8_t flags = 0;
            for (int axis = 0; axis < 3; ++axis)
                flags |= (local[axis] == 0 ? faces(axis, 0) : 0) | (local[axis] == 1 ? faces(axis, 1) : 0);
            return flags;
        };
        const auto add = [&](const Tile::Segment& strut) {
            const size_t first = laid.struts.size();
            const Vec3 from = cell.cast<double>() + strut.from;
            const Vec3 to = cell.cast<double>() + strut.to;
            addBent({from, to}, {patch_.toWorld(from), patch_.toWorld(to)},
                    static_cast<float>(run_.layers[layer].radius), 0, laid.struts);
            laid.origins.resize(laid.struts.size(), {number_, static_cast<float>(spacings_[layer]), {}});
            if (first == laid.struts.size()) return;
            laid.origins[first].flags[0] = flagsAt(strut.from);
            laid.origins.back().flags[1] = flagsAt(strut.to);
        };
        std::ranges::for_each(run_.layers[layer].tile.struts, add);
        for (int corner = 1; corner < 8 && !closing_[layer].empty(); ++corner) {
            if (!goesOn(cell + cubeCorner(corner))) return void(std::ranges::for_each(closing_[layer], add));
        }
    }

private:
    void addBent(const Tile::Segment& cells, const Tile::Segment& world, float radius, int depth,
                 std::vector<Strut>& struts) const {
        const Vec3 half = (cells.from + cells.to) / 2;
        const Vec3 middle = patch_.toWorld(half);
        if (!(world.from + middle + world.to).allFinite()) return;
        const Capsule chord = capsuleOf(world.from, world.to, 0, 0);
        const double turns =
            std::abs(cells.to.x() - cells.from.x()) * patch_.range.sizes().x() / patch_.counts.x();
        const bool mayHideBend = turns > 0.13 || (patch_.sheet->along > 1 &&
                                                  chord.length > 4 * patch_.sides.y() * patch_.counts.y());
        if (depth == 8 || (chord.distance(middle) < 0.5 * run_.inset && !mayHideBend))
            return struts.push_back({world.from, world.to, radius, radius});
        addBent({cells.from, half}, {world.from, middle}, radius, depth + 1, struts);
        addBent({half, cells.to}, {middle, world.to}, radius, depth + 1, struts);
    }

    const CellPatch& patch_;
    std::uint32_t number_;
    const StrutRun& run_;
    std::vector<std::vector<Tile::Segment>> closing_;
    std::vector<double> spacings_;
};

StrutGraph weldedGraph(std::vector<LaidStruts> parts, const Bounds& bounds) {
    const std::vector<LaidStruts::Origin> origins = concatenateMember(parts, &LaidStruts::origins);
    const std::vector<Strut> struts = concatenateMember(parts, &LaidStruts::struts);
    Indices nodeOfEnd;
    const Beams beams = weldedStruts(struts, bounds, &nodeOfEnd);
    StrutGraph graph{std::vector<StrutGraph::Node>(beams.nodes.size(), {Vec3::Zero(), 0, 0, 0, 0}), {}};
    for (size_t end = 0; end < nodeOfEnd.size(); ++end) {
        StrutGraph::Node& node = graph.nodes[nodeOfEnd[end]];
        const LaidStruts::Origin& origin = origins[end / 2];
        node = {beams.nodes[nodeOfEnd[end]], std::max(node.radius, struts[end / 2].fromRadius),
                origin.spacing, origin.patch, static_cast<std::uint8_t>(node.flags | origin.flags[end % 2])};
    }
    for (const Beams::Ends& ends : beams.struts) graph.links.push_back({ends[0], ends[1]});
    return graph;
}

/// Moves those nodes to the inset's depth, and returns the values there.
std::vector<float> drawToSurface(StrutGraph& graph, const Indices& which, const StrutRoom& room,
                                 double band) {
    const double nudge = room.inset / 4;
    std::vector<float> reached(which.size());
    forChunks(which.size(), 64, [&](Range chunk) {
        Bounds box;
        for (const size_t i : chunk) box.extend(graph.nodes[which[i]].place);
        const WallFieldPtr near = room.field.within(grown(box, band), band);
        for (const size_t i : chunk) {
            Vec3& place = graph.nodes[which[i]].place;
            for (int step = 0;; ++step) {
                const Eigen::ArrayXf values = near->at(
                    std::array<Vec3, 4>{place, place + nudge * Vec3::UnitX(), place + nudge * Vec3::UnitY(),
                                        place + nudge * Vec3::UnitZ()});
                reached[i] = values[0];
                const double excess = values[0] + room.inset;
                if (step == 4 || std::abs(excess) < nudge || std::abs(excess) > band) break;
                place -= excess * (values.tail<3>() - values[0]).matrix().cast<double>().normalized();
            }
        }
    });
    return reached;
}

/// The sheets are sampled, and know only their own tubes.
void conformNodes(StrutGraph& graph, const CellLayout& layout, const StrutRoom& room, double band,
                  std::vector<float>& values) {
    std::vector<Vec3> places(graph.nodes.size());
    std::ranges::transform(graph.nodes, places.begin(), &StrutGraph::Node::place);
    values = room.field.atAll(places, band);
    const Indices strays = indicesWhere(places.size(), [&](size_t i) {
        const StrutGraph::Node& node = graph.nodes[i];
        return values[i] > -room.inset / 2 ||
               (node.is(StrutGraph::kOnSurface) && values[i] < -2 * room.inset &&
                values[i] > -layout.patches()[node.patch].sides.minCoeff() / 3);
    });
    const std::vector<float> reached = drawToSurface(graph, strays, room, band);
    for (size_t i = 0; i < strays.size(); ++i) values[strays[i]] = reached[i];
    for (size_t i = 0; i < values.size(); ++i) {
        if (graph.nodes[i].is(StrutGraph::kOnSurface) && values[i] < -room.rind())
            graph.nodes[i].flags |= StrutGraph::kExposed;
    }
}

/// Bends each strut that leaves the room at its worst point, and drops those that this does not cure.
void conformLinks(StrutGraph& graph, const StrutRoom& room, double band, std::vector<float>& values) {
    const double limit = -room.inset / 8;
    std::vector<StrutGraph::Link> open = std::exchange(graph.links, {});
    for (int round = 0; !open.empty(); ++round) {
        std::vector<std::optional<Vec3>> worst(open.size());
        forChunks(open.size(), 128, [&](Range chunk) {
            std::vector<Vec3> points;
            std::vector<size_t> owners;
            for (const size_t i : chunk) {
                const Vec3& from = graph.nodes[open[i][0]].place;
                const Vec3& to = graph.nodes[open[i][1]].place;
                if (values[open[i][0]] + values[open[i][1]] + (to - from).norm() > 2 * limit)
                    room.addSamples(from, to, points);
                owners.resize(points.size(), i);
            }
            const std::vector<float> found = room.field.atAll(points, band);
            for (size_t k = 0, best = 0; k < found.size(); ++k) {
                if (found[k] < limit || (worst[owners[k]] && found[k] <= found[best])) continue;
                worst[owners[k]] = points[best = k];
            }
        });
        std::vector<StrutGraph::Link> halves;
        Indices added;
        for (size_t i = 0; i < open.size(); ++i) {
            const auto [a, b] = open[i];
            const bool lost = std::max(values[a], values[b]) > limit || (worst[i] && round == 3);
            if (lost) {
                for (const std::uint32_t end : open[i]) graph.nodes[end].flags |= StrutGraph::kExposed;
            } else if (worst[i]) {
                const StrutGraph::Node& from = graph.nodes[a];
                added.push_back(graph.add({*worst[i], from.radius, from.spacing, from.patch, 0}));
                halves.insert(halves.end(), {{a, added.back()}, {added.back(), b}});
            } else {
                graph.links.push_back(open[i]);
            }
        }
        std::ranges::copy(drawToSurface(graph, added, room, band), std::back_inserter(values));
        open = std::move(halves);
    }
}

}  // namespace

StrutGraph layStruts(const CellLayout& layout, const StrutRun& run, const StrutRoom& room,
                     const Context& context) {
    std::vector<std::vector<LaidStruts>> parts(layout.patches().size());
    forEach(parts.size(), 1, [&](size_t number) {
        context.checkCancelled();
        const CellPatch& patch = layout.patches()[number];
        const PatchTiler tiler(patch, number, run);
        parts[number] = mapChunks<LaidStruts>(patch.columnCount(), 256, [&](Range columns) {
            LaidStruts laid;
            for (const size_t column : columns) {
                for (int tier = 0; tier < patch.counts.y(); ++tier) {
                    if (patch.isKept(patch.cellAt(column, tier)))
                        tiler.addCell(patch.cellAt(column, tier), laid);
                }
            }
            return laid;
        });
    });
    StrutGraph graph = weldedGraph(concatenate(std::move(parts)),
                                   grown(room.field.bounds(), room.field.bounds().sizes().maxCoeff() / 50));
    double band = 0;
    for (const CellPatch& patch : layout.patches())
        band = std::max({band, patch.sides.minCoeff() / 2, 2 * room.rind()});
    std::vector<float> values;
    conformNodes(graph, layout, room, band, values);
    context.checkCancelled();
    conformLinks(graph, room, band, values);
    return graph;
}

}  // namespace vdbtools
