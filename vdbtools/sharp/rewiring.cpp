#include "vdbtools/sharp/rewiring.h"

#include <map>

namespace vdbtools {
namespace {

bool holds(const IndexRing& ring, std::uint32_t item) {
    return std::ranges::find(ring, item) != ring.end();
}

/// The triangulation of a hole with the least area, among those that repeat no edge of the mesh.
class HoleFiller {
public:
    HoleFiller(const Seams& seams, const IndexRing& loop, Rewiring& edit)
        : seams_(seams), loop_(loop), edit_(edit), spans_(loop.size(), std::vector<Span>(loop.size())) {}

    bool fill() {
        const size_t count = loop_.size();
        for (size_t length = 2; length < count; ++length) {
            for (size_t first = 0, last = length; last < count; ++first, ++last) {
                spans_[first][last].area = kNoWay;
                if (length == count - 1 || isFree(loop_[first], loop_[last])) chooseApex(first, last);
            }
        }
        if (spans_[0][count - 1].area == kNoWay) return false;
        emit(0, count - 1);
        return true;
    }

private:
    static constexpr double kNoWay = std::numeric_limits<double>::infinity();

    struct Span {
        double area = 0;
        size_t apex = 0;
    };

    bool isFree(std::uint32_t a, std::uint32_t b) const {
        const auto joins = [&](std::uint32_t index) {
            return seams_.triangles[index].has(b) && !holds(edit_.gone, index);
        };
        return (seams_.vertices[a].whole || seams_.vertices[b].whole) &&
               std::ranges::none_of(seams_.vertices[a].fan, joins);
    }

    void chooseApex(size_t first, size_t last) {
        const auto at = [&](size_t i) -> const Vec3& { return seams_.vertices[loop_[i]].at; };
        const Vec3 base = at(last) - at(first);
        for (size_t apex = first + 1; apex < last; ++apex) {
            const double own = base.cross(at(apex) - at(first)).norm();
            if (own < 10 * seams_.scale.grain * seams_.scale.voxel) continue;
            // In a flat hole all have the same area, and short diagonals are best.
            const double area =
                spans_[first][apex].area + spans_[apex][last].area + own + 0.01 * base.squaredNorm();
            if (area < spans_[first][last].area) spans_[first][last] = {area, apex};
        }
    }

    void emit(size_t first, size_t last) {
        if (last == first + 1) return;
        const size_t apex = spans_[first][last].apex;
        edit_.made.push_back(
            {{loop_[first], loop_[apex], loop_[last]}, seams_.triangles[edit_.gone[0]].faceId});
        emit(first, apex);
        emit(apex, last);
    }

    const Seams& seams_;
    const IndexRing& loop_;
    Rewiring& edit_;
    std::vector<std::vector<Span>> spans_;
};

/// For each vertex on the rim of some triangles, the next. Gives one that is on it twice instead, if there is
/// one.
std::optional<std::uint32_t> traceRim(const Seams& seams, const IndexRing& triangles,
                                      std::map<std::uint32_t, std::uint32_t>& next) {
    next.clear();
    for (const std::uint32_t index : triangles) {
        for (const std::uint32_t from : seams.triangles[index].corners) {
            const std::uint32_t to = seams.triangles[index].after(from);
            const auto isTwin = [&](std::uint32_t other) {
                return other != index && seams.triangles[other].has(from) && seams.triangles[other].has(to);
            };
            if (std::ranges::none_of(triangles, isTwin) && !next.emplace(from, to).second) return from;
        }
    }
    return std::nullopt;
}

}  // namespace

std::vector<Rewiring> turnsAndMerges(const Seams& seams, std::uint32_t vertex) {
    const SeamVertex& own = seams.vertices[vertex];
    std::vector<Rewiring> edits;
    for (const std::uint32_t left : own.fan) {
        const std::uint32_t other = seams.triangles[left].after(vertex);
        const std::uint32_t right = seams.triangleAlong(other, vertex);
        const std::uint32_t c = seams.triangles[left].before(vertex);
        const std::uint32_t d = seams.triangles[right].after(vertex);
        const std::uint32_t faceId = seams.triangles[left].faceId;
        if ((seams.vertices[c].whole || seams.vertices[d].whole) && !seams.areJoined(c, d))
            edits.push_back({{left, right}, {{{vertex, d, c}, faceId}, {{other, c, d}, faceId}}});
        if (own.tip || seams.vertices[other].adrift || !seams.canMerge(vertex, other)) continue;
        Rewiring& merge = edits.emplace_back(Rewiring{own.fan, {}});
        for (const std::uint32_t index : own.fan) {
            const SeamTriangle& triangle = seams.triangles[index];
            if (!triangle.has(other))
                merge.made.push_back(
                    {{other, triangle.after(vertex), triangle.before(vertex)}, triangle.faceId});
        }
    }
    return edits;
}

std::optional<Rewiring> excision(const Seams& seams, IndexRing vertices) {
    constexpr size_t kMostTriangles = 60;
    Rewiring edit;
    std::map<std::uint32_t, std::uint32_t> next;
    while (!vertices.empty()) {
        const SeamVertex& vertex = seams.vertices[vertices.back()];
        vertices.pop_back();
        for (const std::uint32_t triangle : vertex.fan) {
            if (!holds(edit.gone, triangle)) edit.gone.push_back(triangle);
        }
        if (!vertex.whole || edit.gone.size() > kMostTriangles) return std::nullopt;
        if (!vertices.empty()) continue;
        if (const std::optional<std::uint32_t> pinch = traceRim(seams, edit.gone, next))
            vertices.push_back(*pinch);
    }
    while (!next.empty()) {
        IndexRing loop;
        for (auto step = next.extract(next.begin()); !step.empty(); step = next.extract(step.mapped()))
            loop.push_back(step.key());
        if (!HoleFiller(seams, loop, edit).fill()) return std::nullopt;
    }
    return edit;
}

}  // namespace vdbtools
