#pragma once

// Marching cubes, a block at a time. A block owns the cells and the edges that start at its voxels, and a
// first pass counts those, which gives each vertex and triangle its place in the whole.

#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/neighbourhood.h"

namespace vdbtools {

/// The triangles of one block's cells. A thread keeps one for many blocks.
struct BlockTriangles {
    static constexpr size_t kMostVertices = size_t{3} * kLeafSize * (kLeafSize + 1) * (kLeafSize + 1);
    using Corners = std::array<std::uint16_t, 3>;

    size_t ownVertices = 0;  ///< They come first; the others belong to the blocks after this one.
    size_t vertexCount = 0;
    std::array<Vec3, kMostVertices> positions;
    std::array<std::uint32_t, kMostVertices> numbers;  ///< In the whole mesh.

    size_t firstTriangle = 0;  ///< In the whole mesh.
    std::vector<Corners> triangles;
};

class MarchingCubes {
public:
    /// The grid must outlive this. Counting is a fifth of the stage.
    /// @throws TooLarge
    MarchingCubes(const Grid& grid, Stage& stage);

    size_t vertexCount() const { return vertexCount_; }
    size_t triangleCount() const { return triangleCount_; }
    size_t blockCount() const { return blocks_.size(); }

    void triangulate(size_t block, BlockTriangles& made) const;

private:
    static constexpr int kRows = kLeafSize * kLeafSize;
    static constexpr int kPoints = (kLeafSize + 1) * (kLeafSize + 1) * (kLeafSize + 1);

    struct BlockSigns {
        InsideRows inside;
        std::array<std::uint16_t, kRows> verticesBefore;  ///< In this block's earlier rows.
        size_t vertexCount;
        size_t triangleCount;
        size_t firstVertex;
        size_t firstTriangle;
    };

    /// For each axis and each point of a block, the vertex on the edge that starts there.
    using EdgeVertices = std::array<std::uint16_t, size_t{3} * kPoints>;

    void count(size_t block);
    void placeVertices(size_t block, EdgeVertices& onEdge, BlockTriangles& made) const;
    void joinVertices(size_t block, const EdgeVertices& onEdge, BlockTriangles& made) const;

    const Grid& grid_;
    BlockSet blocks_;
    Buffer<BlockSigns> signs_;
    float level_;
    double clearance_;
    bool mirrored_;
    size_t vertexCount_ = 0;
    size_t triangleCount_ = 0;
};

}  // namespace vdbtools
