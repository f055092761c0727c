#pragma once

#include "vdbtools/brick/joining.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// The pieces of material in a brick, which connect through the voxels' faces. They reach one voxel beyond
/// its far sides, where they meet those of the next bricks.
class VoxelPieces {
public:
    struct Piece {
        Coord seed;
        CoordBox box{};            ///< Within the brick,
        std::uint64_t voxels = 0;  ///< as are these.
    };

    /// The grid is right in withFarSides(brick).
    VoxelPieces(const Grid& grid, const CoordBox& brick);

    const std::vector<Piece>& pieces() const { return pieces_; }
    std::optional<std::uint32_t> pieceAt(const Coord& voxel) const;

    /// At least one for each region in which a piece meets a side.
    std::vector<BrickLink> links() const;

    /// Calls `visit(first voxel, length, piece)` for each run along z.
    template <class Visit>
    void forRuns(const Visit& visit) const {
        for (int row = 0; row < size_.x() * size_.y(); ++row) {
            for (const size_t i : runsOf(row)) {
                visit(brick_.min() + Coord(row / size_.y(), row % size_.y(), runs_[i].first),
                      runs_[i].last - runs_[i].first, pieceOfRun_[i]);
            }
        }
    }

private:
    /// `last` is left out.
    struct Stretch {
        int first;
        int last;
    };

    Range runsOf(int row) const { return {rowStarts_[row], rowStarts_[row + 1]}; }
    void findRuns(const Grid& grid);

    CoordBox brick_;
    Coord size_;
    std::vector<Stretch> runs_;
    std::vector<std::uint32_t> rowStarts_{0};
    Indices pieceOfRun_;
    std::vector<Piece> pieces_;
};

}  // namespace vdbtools
