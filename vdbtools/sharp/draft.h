#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/sharp/block_contour.h"

namespace vdbtools {

/// The blocks' contours as one closed manifold. The vertices of plain cells are final unless they are rough;
/// those of cut cells are all rough, and only near the surface.
struct Draft {
    /// Where a vertex came from: one of the block's plain cells, or after those, of its corners.
    struct Home {
        std::uint32_t block;
        std::uint32_t item;
    };

    std::vector<BlockContour> blocks;
    Vec3 origin;  ///< Below all the vertices, wherever they may move.
    Mesh mesh;
    Buffer<Home> homes;
    Buffer<std::uint8_t> rough;

    /// The face of each of the last triangles. The others join plain cells, and have the face of those.
    Indices lastFaceIds;

    /// The face of each plain cell, by its vertex, among its block's.
    Indices plainFaces{};

    /// Up to three, and then null.
    std::array<const Face*, 3> facesOf(size_t vertex) const;
    std::uint32_t faceIdOf(size_t triangle) const;
};

/// How far beyond its block a formula must hold, in voxels.
inline constexpr double kFormulaMargin = 3;

/// `leaves` is about how many blocks there will be.
/// @throws TooLarge
Draft draftMesh(const Formula& formula, const Bounds& bounds, const Lattice& lattice, const SharpScale& scale,
                double leaves, const Context& context);

namespace detail {

/// The same in less memory: its blocks have no plain cells, facets or rims any more.
Draft leanDraft(const Formula& formula, const Bounds& bounds, const Lattice& lattice, const SharpScale& scale,
                double leaves, const Context& context);

}  // namespace detail
}  // namespace vdbtools
