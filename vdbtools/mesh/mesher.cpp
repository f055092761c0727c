// Marching cubes in three block-parallel passes: count, place the vertices, join them. A block owns the
// cells and the edges that start at its voxels, and the counts give it its place in the output.

#include "vdbtools/mesh/mesher.h"

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/neighbourhood.h"
#include "vdbtools/mesh/cube_cases.h"
#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {
namespace {

constexpr size_t kGrain = 32;
constexpr int kRows = kLeafSize * kLeafSize;

struct BlockSigns {
    InsideRows inside;
    std::array<std::uint32_t, kRows> edges;           ///< crossedEdges() of each row.
    std::array<std::uint16_t, kRows> verticesBefore;  ///< In this block's earlier rows.
    size_t vertexCount;
    size_t triangleCount;
    size_t firstVertex;
    size_t firstTriangle;

    std::uint32_t vertexOn(const Coord& voxel, int axis) const {
        const int row = leafIndex(voxel) / kLeafSize;
        const unsigned earlier = (1U << (kLeafSize * axis + voxel.z() % kLeafSize)) - 1;
        return firstVertex + verticesBefore[row] + std::popcount(edges[row] & earlier);
    }

    /// Calls `visit(voxel, case index)` for each cell that the surface passes through.
    template <class Visit>
    void forCutCells(const Visit& visit) const {
        for (int row = 0; row < kRows; ++row) {
            const int x = row / kLeafSize;
            const int y = row % kLeafSize;
            const std::array<unsigned, 4> rows{inside[x][y], inside[x + 1][y], inside[x][y + 1],
                                               inside[x + 1][y + 1]};
            const unsigned any = rows[0] | rows[1] | rows[2] | rows[3];
            const unsigned all = rows[0] & rows[1] & rows[2] & rows[3];
            for (unsigned cut = (any | any >> 1) & ~(all & all >> 1) & 0xFF; cut != 0; cut &= cut - 1) {
                const int z = std::countr_zero(cut);
                unsigned corners = 0;
                for (int i = 0; i < 4; ++i) corners |= ((rows[i] >> z & 1) | (rows[i] >> z & 2) << 3) << i;
                visit(Coord(x, y, z), corners);
            }
        }
    }
};

class Mesher {
public:
    Mesher(const Grid& grid, Stage& stage)
        : grid_(grid),
          stage_(stage),
          blocks_(surfaceBlocks(grid, stage.context())),
          signs_(blocks_.size()),
          level_(insideLevel(grid)),
          clearance_(vertexClearance(grid, blocks_)),
          mirrored_(grid.indexToWorld().linear().determinant() < 0) {}

    Mesh run() {
        forBlocks(&Mesher::count);
        allocate();
        forBlocks(&Mesher::placeVertices);
        forBlocks(&Mesher::joinVertices);
        return std::move(mesh_);
    }

private:
    void forBlocks(void (Mesher::*pass)(size_t)) {
        stage_.forChunks(blocks_.size(), kGrain, 1.0 / 3, [&](Range chunk) {
            for (const size_t block : chunk) (this->*pass)(block);
        });
    }

    void count(size_t block) {
        BlockSigns& signs = signs_[block];
        signs.inside = Neighbourhood(grid_, blocks_[block]).insideRows(level_);
        signs.vertexCount = signs.triangleCount = 0;
        for (int row = 0; row < kRows; ++row) {
            signs.edges[row] = crossedEdges(signs.inside, row / kLeafSize, row % kLeafSize);
            signs.verticesBefore[row] = static_cast<std::uint16_t>(signs.vertexCount);
            if (signs.edges[row] != 0) signs.vertexCount += std::popcount(signs.edges[row]);
        }
        signs.forCutCells(
            [&](const Coord&, unsigned corners) { signs.triangleCount += cases_[corners].triangleCount; });
    }

    void allocate() {
        size_t vertices = 0;
        size_t triangles = 0;
        for (BlockSigns& signs : signs_) {
            signs.firstVertex = std::exchange(vertices, vertices + signs.vertexCount);
            signs.firstTriangle = std::exchange(triangles, triangles + signs.triangleCount);
        }
        const std::string job = fmt::format("a mesh of {} triangles", triangles);
        if (triangles > std::numeric_limits<std::int32_t>::max())
            throw TooLarge(job + " is too large to index");
        stage_.context().requireMemory(
            static_cast<double>(vertices * sizeof(Vec3) + triangles * sizeof(Triangle)), job,
            "choose larger voxels");
        mesh_.vertices.resize(vertices);
        mesh_.triangles.resize(triangles);
    }

    void placeVertices(size_t block) {
        const BlockSigns& signs = signs_[block];
        if (signs.vertexCount == 0) return;
        const Neighbourhood values(grid_, blocks_[block]);
        const Eigen::Affine3d& indexToWorld = grid_.indexToWorld();
        Vec3* vertex = &mesh_.vertices[signs.firstVertex];
        for (int row = 0; row < kRows; ++row) {
            for (unsigned edges = signs.edges[row]; edges != 0; edges &= edges - 1) {
                const int axis = std::countr_zero(edges) / kLeafSize;
                const Coord voxel(row / kLeafSize, row % kLeafSize, std::countr_zero(edges) % kLeafSize);
                const double value = values(voxel);
                const double t = value / (value - values(voxel + Coord::Unit(axis)));
                const double along = std::max(clearance_, std::min(1 - clearance_, t));
                *vertex++ =
                    indexToWorld * ((blocks_[block] + voxel).cast<double>() + along * Vec3::Unit(axis));
            }
        }
    }

    void joinVertices(size_t block) {
        if (signs_[block].triangleCount == 0) return;
        std::array<size_t, 8> owners{};
        for (int i = 0; i < 8; ++i) owners[i] = blocks_.find(blocks_[block] + kLeafSize * cubeCorner(i));
        Triangle* out = &mesh_.triangles[signs_[block].firstTriangle];
        signs_[block].forCutCells([&](const Coord& cell, unsigned corners) {
            std::array<std::uint32_t, 12> vertices{};
            for (const int edge : cases_[corners].edges) {
                const Coord voxel = cell + cubeCorner(cubeEdge(edge).corner);
                const int owner = (voxel / kLeafSize).dot(Coord(1, 2, 4));
                vertices[edge] = signs_[owners[owner]].vertexOn(voxel, cubeEdge(edge).axis);
            }
            for (const std::vector<Triangulation>& ways : cases_[corners].sheets) {
                for (const auto& [a, b, c] : tightest(ways, vertices).triangles) {
                    *out++ = {vertices[a], vertices[mirrored_ ? c : b], vertices[mirrored_ ? b : c]};
                }
            }
        });
    }

    /// A chord strays from the surface by the square of its length, so the shortest diagonals are best.
    const Triangulation& tightest(const std::vector<Triangulation>& ways,
                                  const std::array<std::uint32_t, 12>& vertices) const {
        if (ways.size() == 1) return ways[0];
        const Triangulation* best = ways.data();
        double least = std::numeric_limits<double>::infinity();
        for (const Triangulation& way : ways) {
            double squares = 0;
            for (const auto& [a, b] : way.diagonals) {
                squares += (mesh_.vertices[vertices[a]] - mesh_.vertices[vertices[b]]).squaredNorm();
            }
            best = squares < least ? &way : best;
            least = std::min(least, squares);
        }
        return *best;
    }

    const Grid& grid_;
    Stage& stage_;
    const std::array<CubeCase, 256>& cases_ = cubeCases();
    BlockSet blocks_;
    Buffer<BlockSigns> signs_;
    float level_;
    double clearance_;
    bool mirrored_;
    Mesh mesh_;
};

}  // namespace

Mesh meshGrid(const Grid& solid, const Context& context) {
    Stage stage(context, "mesh");
    return Mesher(solid, stage).run();
}

}  // namespace vdbtools
