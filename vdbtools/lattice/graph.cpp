#include <fmt/format.h>

#include <map>
#include <numbers>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/error.h"
#include "vdbtools/lattice/fill.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools {
namespace {

/// Adds the stretches of a strut that are in the room. One that runs along the room's wall counts as in it.
void addTrimmed(const Strut& strut, const Field& room, std::vector<Strut>& kept) {
    constexpr int kPoints = kBatchPadding;
    const Vec3 span = strut.to - strut.from;
    const Eigen::Matrix<float, kPoints, 3> offsets =
        Eigen::Matrix<float, kPoints, 1>::LinSpaced(0, 1) * span.cast<float>().transpose();
    std::array<float, kPoints> values;
    room.evaluate({strut.from, &offsets(0, 0), &offsets(0, 1), &offsets(0, 2), kPoints}, values.data());
    const float slack = std::min(strut.fromRadius, strut.toRadius) / 4;
    const auto end = [&](int inside, int outside) {
        const bool crosses = outside >= 0 && outside < kPoints && values[inside] < 0;
        const double beyond = crosses ? values[inside] / (values[inside] - values[outside]) : 0;
        return (inside + beyond * (outside - inside)) / (kPoints - 1);
    };
    const auto radius = [&](double share) {
        return std::lerp(strut.fromRadius, strut.toRadius, static_cast<float>(share));
    };
    for (int i = 0; i < kPoints; ++i) {
        if (values[i] > slack) continue;
        const double from = end(i, i - 1);
        while (i + 1 < kPoints && values[i + 1] <= slack) ++i;
        const double to = end(i, i + 1);
        // A stub would be hidden in its node's ball, and would make a poor element.
        if (to - from < 1 && (to - from) * span.norm() < 4 * slack) continue;
        kept.push_back({strut.from + from * span, strut.to - (1 - to) * span, radius(from), radius(to)});
    }
}

std::vector<Strut> trimmedStruts(const Field& room, const CellStruts& source, double band, Stage& stage) {
    const CoordBox cells = source.cellsNear(room.bounds());
    const Coord counts = cells.sizes().array() + 1;
    std::vector<std::vector<Strut>> rows(static_cast<size_t>(counts.y()) * counts.z());
    stage.forChunks(rows.size(), 1, 0.8, [&](Range row) {
        std::vector<Strut>& kept = rows[row.first];
        for (int x = 0; x < counts.x(); ++x) {
            std::vector<Strut> own;
            source.addCell(cells.min() + Coord(x, int(row.first % counts.y()), int(row.first / counts.y())),
                           own);
            Bounds box;
            for (const Strut& strut : own) box.extend(strut.from).extend(strut.to);
            const Interval range = room.range(box);
            if (range.low > band) continue;
            for (const Strut& strut : own)
                range.high < 0 ? kept.push_back(strut) : addTrimmed(strut, room, kept);
        }
    });
    return concatenate(std::move(rows));
}

/// Marks the pieces, by their roots, that are under a fifth of the largest near the same shell of the part.
std::vector<bool> loosePieces(const Beams& all, DisjointSets& pieces, const std::vector<double>& volumes,
                              const MeshSolid& part) {
    // A piece's leftmost node is nearer to its own outer shell than to a cavity or another piece of the part.
    std::map<std::uint32_t, Vec3> leftmost;
    for (std::uint32_t node = 0; node < all.nodes.size(); ++node) {
        Vec3& left = leftmost.try_emplace(pieces.root(node), all.nodes[node]).first->second;
        if (all.nodes[node].x() < left.x()) left = all.nodes[node];
    }
    const Shells shells = findShells(part.mesh);
    std::vector<double> largest(shells.shells.size());
    std::vector<std::pair<std::uint32_t, std::uint32_t>> homes;
    for (const auto& [root, place] : leftmost) {
        const std::uint32_t shell =
            shells.shellOfTriangle[part.triangles->nearest(std::array{place})[0].triangle];
        largest[shell] = std::max(largest[shell], volumes[root]);
        homes.emplace_back(root, shell);
    }
    const double largestOfAll = std::ranges::max(largest);
    std::vector<bool> loose(all.nodes.size());
    for (const auto& [root, shell] : homes)
        loose[root] = 5 * volumes[root] <= (shells.shells[shell].volume > 0 ? largest[shell] : largestOfAll);
    return loose;
}

/// Keeps the pieces of the graph that are large enough, and only their nodes.
void keepPieces(const Beams& all, const MeshSolid& part, bool keepAll, FilledBeams& filled) {
    DisjointSets pieces(all.nodes.size());
    for (const Beams::Ends& ends : all.struts) pieces.join(ends[0], ends[1]);
    std::vector<double> volumes(all.nodes.size());
    for (size_t i = 0; i < all.struts.size(); ++i) {
        const double length = (all.nodes[all.struts[i][0]] - all.nodes[all.struts[i][1]]).norm();
        volumes[pieces.root(all.struts[i][0])] +=
            std::numbers::pi * std::pow(all.radii[i].mean(), 2) * length;
    }
    const std::vector<bool> loose =
        keepAll ? std::vector<bool>(all.nodes.size()) : loosePieces(all, pieces, volumes, part);
    Indices numbers(all.nodes.size());
    for (std::uint32_t node = 0; node < all.nodes.size(); ++node) {
        const std::uint32_t root = pieces.root(node);
        numbers[node] = filled.beams.nodes.size();
        if (!loose[root] && volumes[root] > 0) filled.beams.nodes.push_back(all.nodes[node]);
        if (volumes[node] == 0) continue;
        ++(loose[node] ? filled.report.fragments : filled.components);
        if (loose[node]) filled.report.fragmentVolume += volumes[node];
    }
    for (size_t i = 0; i < all.struts.size(); ++i) {
        if (loose[pieces.root(all.struts[i][0])]) continue;
        filled.beams.struts.emplace_back(numbers[all.struts[i][0]], numbers[all.struts[i][1]]);
        filled.beams.radii.push_back(all.radii[i]);
    }
}

}  // namespace

FilledBeams fillWithBeams(const MeshSolid& part, double skin, const Infill& infill,
                          const FillOptions& options, const Context& context) {
    constexpr double kBytesForEachStrut = 200;
    const CellStruts source = infill.struts(infill.thickness());
    const double count =
        infill.roomVolume() / infill.cells().size.prod() * static_cast<double>(source.strutsInEachCell());
    context.requireMemory(kBytesForEachStrut * count, fmt::format("a graph of {:.2g} struts", count),
                          "choose larger cells");
    Stage stage(context, "beams");
    const double band = infill.thickness() * std::max(1.0, infill.ratio());
    const FieldPtr room = meshField(part.triangles, {.voxelSize = band, .offset = -skin})
                              ->narrow(part.bounds(), band + infill.cells().size.maxCoeff() / 4);
    const Beams all = weldedStruts(trimmedStruts(*room, source, band, stage), grown(part.bounds(), band));
    if (all.struts.empty()) throw EmptyResult("no strut is within the part; choose smaller cells");
    FilledBeams filled;
    keepPieces(all, part, options.keepFragments || skin > 0, filled);
    if (skin > 0) {
        filled.components = measure(part.mesh).components;
        const double reach = skin + band / 8;
        const Indices held = indicesWhere(filled.beams.nodes.size(), [&](size_t i) {
            return part.triangles->distance(filled.beams.nodes[i], 2 * reach) <= reach;
        });
        filled.onSkin.assign(held.begin(), held.end());
    } else if (filled.components > 1 && !options.keepFragments &&
               filled.components > measure(part.mesh).components) {
        context.warn(fmt::format("the beams fall into {} pieces; smaller cells or a skin hold them together",
                                 filled.components));
    }
    filled.report.thickness = infill.thickness();
    filled.report.density = std::max(
        0.0, infill.densityAt(infill.thickness()) - filled.report.fragmentVolume / infill.roomVolume());
    return filled;
}

}  // namespace vdbtools
