#pragma once

#include <bit>

#include "vdbtools/sharp/cell_cutter.h"
#include "vdbtools/sharp/projection.h"

namespace vdbtools {

/// The surface in one block. A plain cell, which holds one simple sheet of one face, has a single vertex, as
/// in any dual method. All other cells are cut into triangles.
struct BlockContour {
    struct PlainCell {
        Vec3 vertex;
        Vec3f normal;
        std::uint32_t face;   ///< Like all faces here, an index into the formula's.
        std::uint16_t index;  ///< As of a leaf's voxel.
        std::uint8_t inside;  ///< A bit for each corner.
        bool rough;           ///< The vertex or its triangles need a second look.
    };

    /// The same in every cell that has the vertex.
    struct Key {
        std::array<std::int32_t, 3> voxel;  ///< The least corner of its edge, triangle or tetrahedron.
        std::uint32_t corners;              ///< Of that, in the cell that starts there.
        std::array<std::uint32_t, 3> ids;   ///< Of its faces.

        bool operator==(const Key& other) const = default;
        std::uint64_t hash() const;
    };

    struct Corner {
        Key key;
        std::array<std::uint32_t, 3> faces;
        Vec3 position;  ///< Where the linear faces put it.
    };

    struct Facet {
        Triangle corners;
        std::uint32_t faceId;
    };

    /// An edge of the triangles that lies in their cell's wall.
    struct Rim {
        std::uint32_t from;
        std::uint32_t to;
        Coord cell;
        Coord across;  ///< The step to the next cell.
        Coord beside;  ///< If `to` is on an edge of the cell, the step through its other wall; or else zero.
    };

    Coord origin;
    Formula formula;                 ///< Narrowed to a few voxels round the block.
    Bounds core{};                   ///< A little more than the block.
    Terms coreTerms{};               ///< What is left of the formula there.
    std::vector<PlainCell> plain{};  ///< In the order of their indices.
    std::vector<std::uint16_t>
        plainOfCell{};  ///< One more than its place in those, or zero. Empty if they are.
    std::vector<Corner> corners{};
    std::vector<Facet> facets{};
    std::vector<Rim> rims{};

    /// A word for each x, with a bit for each cell.
    using CellBits = std::array<std::uint64_t, kLeafSize>;
    CellBits plainBits{};
    std::array<std::uint16_t, kLeafSize> plainBefore{};  ///< In the earlier words.
    CellBits pairBits{};  ///< Cut cells with no corners on their walls' diagonals.

    /// The formula's value, from fewer faces if the point is in the block. Only near zero is it the same.
    FaceSample sample(const Vec3& point) const {
        return formula.sample(core.contains(point) ? coreTerms[0] : formula.terms[0], point);
    }

    /// The cell's place in `plain`, or -1.
    int findPlain(int index) const {
        const std::uint64_t word = plainBits[index / 64];
        const std::uint64_t bit = std::uint64_t{1} << index % 64;
        return (word & bit) == 0 ? -1 : plainBefore[index / 64] + std::popcount(word & (bit - 1));
    }
};

/// Cones thin out to nothing this many voxels before their tips.
inline constexpr double kTipReach = 8;

BlockContour contourBlock(const Lattice& lattice, const Coord& origin, Formula formula,
                          const SharpScale& scale);

namespace detail {

/// The same with no `plainOfCell`, which findPlain() does without.
BlockContour leanContour(const Lattice& lattice, const Coord& origin, Formula formula,
                         const SharpScale& scale);

}  // namespace detail
}  // namespace vdbtools
