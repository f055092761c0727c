#include "vdbtools/mesh/cube_cases.h"

#include <span>
#include <utility>

namespace vdbtools {
namespace {

using Loop = std::span<const std::uint8_t>;

int edgeBetween(int a, int b) {
    int edge = 0;
    while (cubeEdge(edge).corner != (a & b) || 1 << cubeEdge(edge).axis != (a ^ b)) ++edge;
    return edge;
}

bool shareFace(int a, int b) {
    const CubeEdge first = cubeEdge(a);
    const CubeEdge second = cubeEdge(b);
    const int differing = 1 << first.axis | 1 << second.axis | (first.corner ^ second.corner);
    return differing != 7;
}

/// For each crossed edge, the next one round its loop; -1 for the others.
std::array<int, 12> linkCrossings(int inside) {
    std::array<int, 12> next{};
    next.fill(-1);
    for (int face = 0; face < 6; ++face) {
        const int axis = face / 2;
        const int base = (face % 2) << axis;
        int u = 1 << (axis + 1) % 3;
        int v = 1 << (axis + 2) % 3;
        if (base == 0) std::swap(u, v);
        // Going anticlockwise, seen from outside the cube, a segment cuts off each run of inside corners.
        const std::array<int, 4> ring{base, base | u, base | u | v, base | v};
        const auto corner = [&](int i) { return ring[i % 4]; };
        const auto isIn = [&](int i) { return ((inside >> corner(i)) & 1) != 0; };
        for (int entry = 0; entry < 4; ++entry) {
            if (isIn(entry) || !isIn(entry + 1)) continue;
            int exit = entry + 1;
            while (isIn(exit + 1)) ++exit;
            next[edgeBetween(corner(entry), corner(entry + 1))] = edgeBetween(corner(exit), corner(exit + 1));
        }
    }
    return next;
}

/// All ways to fill a chain that is closed by the segment between its ends.
std::vector<Triangulation> triangulate(Loop chain, bool closedByDiagonal) {
    if (chain.size() < 3) return {Triangulation{}};
    if (closedByDiagonal && shareFace(chain.front(), chain.back())) return {};
    std::vector<Triangulation> ways;
    for (std::size_t apex = 1; apex + 1 < chain.size(); ++apex) {
        const std::vector<Triangulation> rights = triangulate(chain.subspan(apex), true);
        for (const Triangulation& left : triangulate(chain.first(apex + 1), true)) {
            for (const Triangulation& right : rights) {
                Triangulation& way = ways.emplace_back(left);
                for (const auto& triangle : right.triangles) way.triangles.push_back(triangle);
                for (const auto& diagonal : right.diagonals) way.diagonals.push_back(diagonal);
                way.triangles.push_back({chain.front(), chain[apex], chain.back()});
                if (closedByDiagonal) way.diagonals.push_back({chain.front(), chain.back()});
            }
        }
    }
    return ways;
}

CubeCase makeCase(int inside) {
    CubeCase result;
    std::array<int, 12> next = linkCrossings(inside);
    for (int start = 0; start < 12; ++start) {
        const std::size_t first = result.edges.size();
        for (int edge = start; next[edge] >= 0; edge = std::exchange(next[edge], -1)) {
            result.edges.push_back(static_cast<std::uint8_t>(edge));
        }
        const Loop loop = Loop(result.edges).subspan(first);
        if (loop.empty()) continue;
        result.sheets.push_back(triangulate(loop, false));
        result.triangleCount += static_cast<int>(loop.size()) - 2;
    }
    return result;
}

}  // namespace

const std::array<CubeCase, 256>& cubeCases() {
    static const std::array<CubeCase, 256> cases = [] {
        std::array<CubeCase, 256> all;
        for (int inside = 0; inside < 256; ++inside) all[inside] = makeCase(inside);
        return all;
    }();
    return cases;
}

}  // namespace vdbtools
