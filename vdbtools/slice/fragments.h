#pragma once

// The loose pieces that are left where a lattice is trimmed to a part.

#include "vdbtools/grid/volume.h"
#include "vdbtools/slice/body.h"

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

/// A speck of the part, such as sampling leaves at a sharp tip, is no home for a piece of the lattice.
inline constexpr std::uint64_t kLeastHomeVoxels = 64;

/// `largest` is the most voxels that a piece has in the same home.
inline bool isLoose(std::uint64_t voxels, std::uint64_t largest) {
    return 5 * voxels < largest;
}

/// A piece of `filled` is a fragment if it is under a fifth of the largest in the same piece of `part`.
Fragments findFragments(Body& filled, Body& part, const Frame& frame, const Context& context = {});

/// For the frame that they were found in.
BodyPtr withoutFragments(BodyPtr filled, const Fragments& fragments);

/// The same for level sets on one lattice.
std::pair<Grid, Fragments> removeFragments(const Grid& filled, const Grid& part, const Context& context = {});

/// Voxels, by their leaves.
using VoxelMasks = std::map<Coord, LeafMask, CoordLess>;

Grid withVoxelsEmptied(const Grid& grid, const VoxelMasks& masks, const Context& context = {});

}  // namespace vdbtools
