#pragma once

// Connected things, such as pieces of material, that bricks have each seen a part of.

#include "vdbtools/core/parallel.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// A place on a brick's border that its neighbour names too.
struct BrickLink {
    Coord place;
    std::uint32_t part;
};

class PartJoiner {
public:
    /// Takes a brick's parts, and returns the number that its first has among all.
    std::uint32_t add(size_t parts, const std::vector<BrickLink>& links);

    /// For each part, the first of those that it hangs together with.
    Indices finish();

private:
    std::uint32_t count_ = 0;
    std::vector<BrickLink> links_;
};

/// A connected region that is to go: one of its voxels, and the box round it.
struct LooseRegion {
    Coord seed;
    CoordBox box;
};

/// Those whose going changes the values in a box.
std::vector<LooseRegion> regionsNear(const std::vector<LooseRegion>& regions, const CoordBox& voxels);

/// The leaves that must be known, to take those regions out of the box.
CoordBox reachOf(const std::vector<LooseRegion>& regions, const CoordBox& voxels);

}  // namespace vdbtools
