#pragma once

#include <bit>

#include "vdbtools/field/struts.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools::detail {

/// A bit for each cell of one layer of cells. A row is a whole number of words.
using CellBits = std::vector<std::uint64_t>;

/// Where a part is, in cells of a whole number of voxels. A cell is filled if any of its voxels is lit. There
/// is an empty cell all round the sides.
class CellVolume {
public:
    /// @throws TooLarge
    CellVolume(const Frame& voxels, double cellSize, const Context& context);

    const Frame& voxels() const { return voxels_; }
    const Frame& cells() const { return cells_; }

    /// Columns of cells are numbered as their bits are.
    size_t columns() const { return rowLength() * cells_.size.y(); }
    size_t rowLength() const { return 64 * words_; }
    size_t columnOf(const Coord& voxel) const {
        return (voxel.y() / span_.y() + 1) * rowLength() + voxel.x() / span_.x() + 1;
    }

    CellBits bitsOf(const Runs& lit) const;

    /// The lit pixel of a column that is nearest to its middle, which must have one.
    Coord litVoxelIn(size_t column, const Runs& lit, int layer) const;

    // Layers are added from the lowest up.

    void add(int layer, const CellBits& bits);

    /// A lit voxel whose whole column is dark in the next layer. A support may stand there.
    void addTop(const Coord& voxel);

    /// Whether a strut is at least `gap` from every lit voxel. It looks from the top down.
    bool isClear(Strut strut, double gap) const;

    /// Whether a ball of that radius touches nothing as it falls from there to the plate.
    bool fallsFreely(const Vec3& from, double radius) const;

    bool isFilled(const Vec3& point) const;

    /// The middle of the highest top in the column of a point that is not above the point's cell.
    std::optional<Vec3> topUnder(const Vec3& point) const;

    /// The way out of the material near a point, or zero.
    Vec3 outwardAt(const Vec3& point) const;

private:
    struct Top {
        Coord voxel;
        std::uint32_t lower;  ///< The next in its column, from 1; or 0.
    };

    Coord cellOf(const Vec3& point) const {
        return (point - cells_.corner).cwiseQuotient(cells_.pitch).array().floor().cast<int>();
    }
    bool isFilled(const Coord& cell) const;
    const std::uint64_t* rowAt(int y, int z) const {
        return &bits_[(static_cast<size_t>(z) * cells_.size.y() + y) * words_];
    }

    /// From a cell's middle to its corners.
    double slack() const { return cells_.pitch.norm() / 2; }

    Frame voxels_;
    Coord span_;  ///< Voxels in a cell.
    Frame cells_;
    size_t words_;
    std::vector<std::uint64_t> bits_;
    CellBits shadow_;
    std::vector<float> undersides_;  ///< The height at which each column is first filled.
    std::vector<Top> tops_;
    std::vector<std::uint32_t> highestTops_;
};

/// Calls `visit(i)` for each bit that is set in `bits` and not in `without`.
template <class Visit>
void forBitsNotIn(const CellBits& bits, const CellBits& without, const Visit& visit) {
    for (size_t word = 0; word < bits.size(); ++word) {
        for (std::uint64_t own = bits[word] & ~without[word]; own != 0; own &= own - 1)
            visit(64 * word + std::countr_zero(own));
    }
}

}  // namespace vdbtools::detail
