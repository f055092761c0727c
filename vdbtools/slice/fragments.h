#pragma once

// The loose pieces that are left where a lattice is trimmed to a part.

#include "vdbtools/slice/body.h"

namespace vdbtools {

struct Fragments {
    std::vector<Coord>
        seeds;         ///< A voxel of each of their regions that has nothing under it, from the lowest.
    size_t count = 0;  ///< Specks go too, but are not counted.
    double volume = 0;
    size_t keptPieces = 0;
    double keptVolume = 0;
    size_t partPieces = 0;  ///< Those of the part that hold some lattice.
};

/// A piece of `filled` is a fragment if it is under a fifth of the largest in the same piece of `part`.
Fragments findFragments(Body& filled, Body& part, const Frame& frame, const Context& context = {});

/// For the frame that they were found in.
BodyPtr withoutFragments(BodyPtr filled, const Fragments& fragments);

/// The same for level sets on one lattice.
std::pair<Grid, Fragments> removeFragments(const Grid& filled, const Grid& part, const Context& context = {});

}  // namespace vdbtools
