#pragma once

// The loose pieces that are left where a lattice is trimmed to a part.

#include <map>

#include "vdbtools/grid/volume.h"
#include "vdbtools/slice/body.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools {

struct Fragments {
    std::vector<Coord>
        seeds;  ///< A voxel of each of their regions that has nothing under it, from the lowest.
    std::vector<std::pair<int, int>> spans{};  ///< The first and the last layer of each.
    size_t count = 0;                          ///< Specks go too, but are not counted.
    double volume = 0;
    size_t keptPieces = 0;
    double keptVolume = 0;
    size_t partPieces = 0;  ///< Those of the part that hold some lattice.

    /// Counts a piece, which goes if it is `loose`.
    void tally(std::uint64_t voxels, bool loose, double voxelVolume);
};

/// A piece of a lattice is loose if it is under a fifth of the largest in its home, which is the piece of the
/// part that it lies in, or if it has no home. Pieces and homes go by any numbers.
class PieceJudge {
public:
    struct Piece {
        std::uint32_t number;
        std::uint64_t voxels;
    };

    /// Of several homes, the last counts.
    void place(const Piece& piece, const Piece& home);

    /// To be called after the last place(). Returns how many homes hold some lattice.
    size_t settle();

    bool isLoose(std::uint32_t piece) const;

private:
    struct Placed {
        std::uint64_t voxels;
        std::uint32_t home;
    };

    std::map<std::uint32_t, Placed> pieces_;
    std::map<std::uint32_t, std::uint64_t> largest_;
};

using SlabRegions = std::array<Regions, kSlabLayers>;

/// Keeps the regions of its last slab, so that a body which is made of it spares them a second drawing.
class WatchedBody final : public Body {
public:
    explicit WatchedBody(BodyPtr body) : Body(body->limits()), body_(std::move(body)) {
        setBounds(body_->bounds());
    }

    void draw(const SlabRequest& request, Slab& slab) override;
    const SlabRegions& regionsAt(const SlabRequest& request);

private:
    BodyPtr body_;
    std::optional<std::pair<Frame, int>> drawn_;
    SlabRegions regions_;
    Slab own_;
};

/// The pieces of `filled` that are loose in `part`.
Fragments findFragments(Body& filled, WatchedBody& part, const Frame& frame, const Context& context = {});

/// For the frame that they were found in.
BodyPtr withoutFragments(BodyPtr filled, const Fragments& fragments);

/// The same for level sets on one lattice.
std::pair<Grid, Fragments> removeFragments(const Grid& filled, const Grid& part, const Context& context = {});

/// Voxels, by their leaves.
using VoxelMasks = std::map<Coord, LeafMask, CoordLess>;

Grid withVoxelsEmptied(const Grid& grid, const VoxelMasks& masks, const Context& context = {});

}  // namespace vdbtools
