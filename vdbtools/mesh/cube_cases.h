#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace vdbtools {

/// A cube's edge is `4 * axis + n`, where n counts its place on the two following axes.
struct CubeEdge {
    int corner;  ///< Its lower end, as for cubeCorner().
    int axis;
};

constexpr CubeEdge cubeEdge(int edge) {
    const int axis = edge / 4;
    return {(edge & 1) << (axis + 1) % 3 | ((edge >> 1) & 1) << (axis + 2) % 3, axis};
}

/// One way to fill a loop with triangles. Its numbers are cube edges.
struct Triangulation {
    std::vector<std::array<std::uint8_t, 3>> triangles;
    std::vector<std::array<std::uint8_t, 2>> diagonals;
};

/// The surface within a cube, for one set of inside corners.
struct CubeCase {
    std::vector<std::uint8_t> edges;                 ///< Those that are crossed.
    std::vector<std::vector<Triangulation>> sheets;  ///< For each loop of crossings, the ways to fill it.
    int triangleCount = 0;
};

/// The cases of marching cubes. Bit c of the index is set if corner c is inside.
///
/// Two rules make any mesh of them closed and manifold. On a face whose corners alternate, the inside
/// ones stay apart, so both cubes draw the same segments there. And no diagonal lies in a face, where the
/// other cube might use it too.
const std::array<CubeCase, 256>& cubeCases();

}  // namespace vdbtools
