#include "vdbtools/mesh/marching_cubes.h"

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/mesh/cube_cases.h"
#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {
namespace {

constexpr int kBlockSpan = kLeafSize + 1;

/// The place in EdgeVertices.
constexpr int edgeSlot(int x, int y, int z, int axis) {
    return ((axis * kBlockSpan + x) * kBlockSpan + y) * kBlockSpan + z;
}

constexpr std::array<int, 12> kCellEdgeSlots = [] {
    std::array<int, 12> slots{};
    for (int edge = 0; edge < 12; ++edge) {
        const auto [corner, axis] = cubeEdge(edge);
        slots[edge] = edgeSlot(corner & 1, corner >> 1 & 1, corner >> 2, axis);
    }
    return slots;
}();

/// Calls `visit(edgeSlot() of the cell, case index)` for each cell that the surface passes through.
template <class Visit>
void forCutCells(const InsideRows& inside, const Visit& visit) {
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            const std::array<unsigned, 4> rows{inside[x][y], inside[x + 1][y], inside[x][y + 1],
                                               inside[x + 1][y + 1]};
            const unsigned any = rows[0] | rows[1] | rows[2] | rows[3];
            const unsigned all = rows[0] & rows[1] & rows[2] & rows[3];
            for (unsigned cut = (any | any >> 1) & ~(all & all >> 1) & 0xFF; cut != 0; cut &= cut - 1) {
                const int z = std::countr_zero(cut);
                unsigned corners = 0;
                for (int i = 0; i < 4; ++i) corners |= ((rows[i] >> z & 1) | (rows[i] >> z & 2) << 3) << i;
                visit(edgeSlot(x, y, z, 0), corners);
            }
        }
    }
}

/// Fills one loop of a cell's crossings. A chord strays from the surface by the square of its length, so the
/// shortest diagonals are best. With a kTriangles other than zero the loop takes that many, and its loops
/// unroll.
template <size_t kTriangles, class VertexOn>
void fillSheet(const std::vector<Triangulation>& ways, const VertexOn& vertexOn, const Vec3* positions,
               BlockTriangles::Corners*& out) {
    const size_t triangles = kTriangles > 0 ? kTriangles : ways[0].triangles.size();
    size_t best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (size_t way = 0; triangles > 1 && way < ways.size(); ++way) {
        double squares = 0;
        for (const auto& [a, b] : std::span(ways[way].diagonals.data(), triangles - 1))
            squares += (positions[vertexOn(a)] - positions[vertexOn(b)]).squaredNorm();
        best += (way - best) * size_t{squares < least};
        least = std::min(least, squares);
    }
    for (const auto& [a, b, c] : std::span(ways[best].triangles.data(), triangles))
        *out++ = {vertexOn(a), vertexOn(b), vertexOn(c)};
}

}  // namespace

MarchingCubes::MarchingCubes(const Grid& grid, Stage& stage)
    : grid_(grid),
      blocks_(surfaceBlocks(grid, stage.context())),
      signs_(blocks_.size()),
      level_(insideLevel(grid)),
      clearance_(vertexClearance(grid, blocks_)),
      mirrored_(grid.indexToWorld().linear().determinant() < 0) {
    stage.forChunks(blocks_.size(), 64, 0.2, [&](Range chunk) {
        for (const size_t block : chunk) count(block);
    });
    for (BlockSigns& signs : signs_) {
        signs.firstVertex = std::exchange(vertexCount_, vertexCount_ + signs.vertexCount);
        signs.firstTriangle = std::exchange(triangleCount_, triangleCount_ + signs.triangleCount);
    }
    if (triangleCount_ > std::numeric_limits<std::int32_t>::max())
        throw TooLarge(fmt::format("a mesh of {} triangles is too large to index", triangleCount_));
}

void MarchingCubes::count(size_t block) {
    const std::array<CubeCase, 256>& cases = cubeCases();
    BlockSigns& signs = signs_[block];
    signs.inside = Neighbourhood(grid_, blocks_[block]).insideRows(level_);
    signs.vertexCount = signs.triangleCount = 0;
    for (int row = 0; row < kRows; ++row) {
        signs.verticesBefore[row] = static_cast<std::uint16_t>(signs.vertexCount);
        signs.vertexCount += std::popcount(crossedEdges(signs.inside, row / kLeafSize, row % kLeafSize));
    }
    forCutCells(signs.inside,
                [&](int, unsigned corners) { signs.triangleCount += cases[corners].triangleCount; });
}

void MarchingCubes::triangulate(size_t block, BlockTriangles& made) const {
    made.ownVertices = made.vertexCount = 0;
    made.firstTriangle = signs_[block].firstTriangle;
    made.triangles.resize(signs_[block].triangleCount);
    if (made.triangles.empty()) return;
    EdgeVertices onEdge;
    placeVertices(block, onEdge, made);
    joinVertices(block, onEdge, made);
}

void MarchingCubes::placeVertices(size_t block, EdgeVertices& onEdge, BlockTriangles& made) const {
    const Coord& origin = blocks_[block];
    const Neighbourhood values(grid_, origin);
    const Eigen::Affine3d& indexToWorld = grid_.indexToWorld();
    const InsideRows& inside = signs_[block].inside;
    const auto place = [&](const Coord& voxel, int axis, size_t number) {
        const double value = values(voxel);
        const Coord step = cubeCorner(1 << axis);
        const double t = value / (value - values(voxel + step));
        const double along = std::max(clearance_, std::min(1 - clearance_, t));
        const auto at = [&](int i) { return origin[i] + voxel[i] + along * step[i]; };
        made.positions[made.vertexCount] = indexToWorld * Vec3(at(0), at(1), at(2));
        made.numbers[made.vertexCount] = static_cast<std::uint32_t>(number);
        onEdge[edgeSlot(voxel.x(), voxel.y(), voxel.z(), axis)] =
            static_cast<std::uint16_t>(made.vertexCount++);
    };
    for (int row = 0; row < kRows; ++row) {
        const int x = row / kLeafSize;
        const int y = row % kLeafSize;
        for (unsigned edges = crossedEdges(inside, x, y); edges != 0; edges &= edges - 1) {
            const int bit = std::countr_zero(edges);
            place({x, y, bit % kLeafSize}, bit / kLeafSize, signs_[block].firstVertex + made.vertexCount);
        }
    }
    made.ownVertices = made.vertexCount;

    std::array<const BlockSigns*, 8> owners{};
    const auto borrow = [&](int x, int y, int z, int axis) {
        const int corner = x / kLeafSize + y / kLeafSize * 2 + z / kLeafSize * 4;
        if (owners[corner] == nullptr)
            owners[corner] = &signs_[blocks_.find(origin + kLeafSize * cubeCorner(corner))];
        const BlockSigns& owner = *owners[corner];
        const unsigned earlier = (1U << (kLeafSize * axis + z % kLeafSize)) - 1;
        place({x, y, z}, axis,
              owner.firstVertex + owner.verticesBefore[x % kLeafSize * kLeafSize + y % kLeafSize] +
                  std::popcount(crossedEdges(owner.inside, x % kLeafSize, y % kLeafSize) & earlier));
    };
    for (int x = 0; x <= kLeafSize; ++x) {
        for (int y = 0; y <= kLeafSize; ++y) {
            // Here each axis has 16 bits. Within the block's own rows, only the last point is another's.
            const std::uint64_t row = inside[x][y];
            const std::uint64_t alongX = x < kLeafSize ? row ^ inside[x + 1][y] : 0;
            const std::uint64_t alongY = y < kLeafSize ? row ^ inside[x][y + 1] : 0;
            std::uint64_t edges = alongX | alongY << 16 | ((row ^ row >> 1) & 0xFF) << 32;
            if (x < kLeafSize && y < kLeafSize) edges &= 0x0100'0100;
            for (; edges != 0; edges &= edges - 1)
                borrow(x, y, std::countr_zero(edges) % 16, std::countr_zero(edges) / 16);
        }
    }
}

void MarchingCubes::joinVertices(size_t block, const EdgeVertices& onEdge, BlockTriangles& made) const {
    struct Cell {
        std::uint16_t slot;
        std::uint8_t corners;
    };
    // Cells with one sheet of as many triangles take the same branches, so they go together. Kind 0 is the
    // rest.
    constexpr int kKinds = 5;
    const std::array<CubeCase, 256>& cases = cubeCases();
    std::array<std::array<Cell, kLeafVoxels>, kKinds> cells;
    std::array<size_t, kKinds> counts{};
    forCutCells(signs_[block].inside, [&](int slot, unsigned corners) {
        const CubeCase& own = cases[corners];
        const int kind = own.triangleCount * (int{own.sheets.size() == 1} & int{own.triangleCount < kKinds});
        cells[kind][counts[kind]++] = {static_cast<std::uint16_t>(slot), static_cast<std::uint8_t>(corners)};
    });
    BlockTriangles::Corners* out = made.triangles.data();
    const auto fillKind = [&]<size_t kKind>() {
        for (const Cell cell : std::span(cells[kKind]).first(counts[kKind])) {
            const auto vertexOn = [&](int edge) { return onEdge[cell.slot + kCellEdgeSlots[edge]]; };
            for (const std::vector<Triangulation>& ways : cases[cell.corners].sheets)
                fillSheet<kKind>(ways, vertexOn, made.positions.data(), out);
        }
    };
    [&]<size_t... kKind>(std::index_sequence<kKind...>) {
        (fillKind.template operator()<kKind>(), ...);
    }
    (std::make_index_sequence<kKinds>());
    if (!mirrored_) return;
    for (BlockTriangles::Corners& corners : made.triangles) std::swap(corners[1], corners[2]);
}

}  // namespace vdbtools
