#include "vdbtools/mesh/measure_grid.h"

#include <map>
#include <numeric>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/mesh/marching_cubes.h"

namespace vdbtools {
namespace {

/// Triangles that hang together, with sums from which their cone from any apex follows.
struct SurfacePiece {
    std::uint32_t vertex = 0;
    Vec3 apex = Vec3::Zero();  ///< Near them, so that the sums stay precise far from the origin.
    Vec3 areaNormal = Vec3::Zero();
    double area = 0;
    double volume = 0;

    void add(const SurfacePiece& other) {
        areaNormal += other.areaNormal;
        area += other.area;
        volume += other.volume + other.areaNormal.dot(other.apex - apex) / 3;
    }
};

struct SurfacePieces {
    std::vector<SurfacePiece> pieces;
    Bounds bounds;
};

using BlockLabels = std::array<std::uint16_t, BlockTriangles::kMostVertices>;

/// Gives each vertex the least of those that it hangs together with in the block.
void labelVertices(const BlockTriangles& made, BlockLabels& labels) {
    std::iota(labels.begin(), labels.begin() + made.vertexCount, 0);
    const auto rootOf = [&](std::uint16_t vertex) {
        std::uint16_t root = labels[labels[vertex]];
        while (labels[root] != root) root = labels[root];
        return root;
    };
    for (const auto& [a, b, c] : made.triangles) {
        const std::array roots{rootOf(a), rootOf(b), rootOf(c)};
        const std::uint16_t least = std::min(roots[0], std::min(roots[1], roots[2]));
        labels[roots[0]] = labels[roots[1]] = labels[roots[2]] = labels[a] = labels[b] = labels[c] = least;
    }
    for (size_t i = 0; i < made.vertexCount; ++i) labels[i] = labels[labels[i]];
}

void addPieces(const BlockTriangles& made, DisjointSets& sets, SurfacePieces& found) {
    BlockLabels labels;
    labelVertices(made, labels);
    std::array<std::uint32_t, BlockTriangles::kMostVertices> pieceOf;
    for (size_t i = 0; i < made.vertexCount; ++i) {
        found.bounds.extend(made.positions[i]);
        if (labels[i] != i) {
            sets.join(made.numbers[i], made.numbers[labels[i]]);
            continue;
        }
        pieceOf[i] = static_cast<std::uint32_t>(found.pieces.size());
        found.pieces.push_back({made.numbers[i], made.positions[i]});
    }
    for (const auto& [a, b, c] : made.triangles) {
        SurfacePiece& piece = found.pieces[pieceOf[labels[a]]];
        const Vec3& corner = made.positions[a];
        const Vec3 normal = (made.positions[b] - corner).cross(made.positions[c] - corner) / 2;
        piece.areaNormal += normal;
        piece.area += normal.norm();
        piece.volume += normal.dot(corner - piece.apex) * (1.0 / 3);
    }
}

GridMeasures measureShells(const Grid& solid, std::vector<detail::GridShell>& each, const Context& context) {
    Stage stage(context, "measure");
    const MarchingCubes cubes(solid, stage);
    context.requireMemory(static_cast<double>(cubes.vertexCount() * sizeof(std::uint32_t)),
                          "measuring the grid");
    DisjointSets sets(cubes.vertexCount());
    const auto parts = mapChunks<SurfacePieces>(cubes.blockCount(), 64, [&](Range chunk) {
        SurfacePieces found;
        BlockTriangles made;
        for (const size_t block : chunk) {
            cubes.triangulate(block, made);
            addPieces(made, sets, found);
        }
        stage.advance(0.8 * static_cast<double>(chunk.size()) / static_cast<double>(cubes.blockCount()));
        return found;
    });

    GridMeasures measures;
    std::map<std::uint32_t, SurfacePiece> shells;
    for (const SurfacePieces& part : parts) {
        measures.bounds.extend(part.bounds);
        for (const SurfacePiece& piece : part.pieces) {
            const auto [shell, isNew] = shells.try_emplace(sets.root(piece.vertex), piece);
            if (!isNew) shell->second.add(piece);
        }
    }
    for (const auto& [root, shell] : shells) {
        measures.addShell(shell.area, shell.volume);
        each.push_back({shell.volume, shell.apex});
    }
    measures.genus = genusOf(cubes.vertexCount(), cubes.triangleCount(), shells.size());
    measures.vertices = cubes.vertexCount();
    measures.triangles = cubes.triangleCount();
    return measures;
}

}  // namespace

GridMeasures measure(const Grid& solid, const Context& context) {
    std::vector<detail::GridShell> shells;
    return measureShells(solid, shells, context);
}

std::vector<detail::GridShell> detail::shellsOf(const Grid& solid, const Context& context) {
    std::vector<GridShell> shells;
    measureShells(solid, shells, context);
    return shells;
}

}  // namespace vdbtools
