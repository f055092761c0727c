#pragma once

// A part with its lattice: as a grid, as a body to slice, or as a graph.

#include "vdbtools/brick/bricks.h"
#include "vdbtools/core/error.h"
#include "vdbtools/lattice/infill.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools {

struct FillOptions {
    /// Loose pieces: those under a fifth of the largest in their piece of the part.
    bool keepFragments = false;
    /// The core is not what is inside a skin, but all that is not to stay solid, within the part and beyond.
    bool coreReachesOut = false;
};

struct FillReport {
    double thickness = 0;  ///< It is corrected where voxels or lost fragments would miss the density.
    double density = 0;
    size_t fragments = 0;  ///< That were removed.
    double fragmentVolume = 0;
};

struct FilledGrid {
    Grid grid;
    Measures measures;
    FillReport report;
};

/// `core` is what is inside the skin, if there is one, on the part's lattice.
/// @throws EmptyResult; TooLarge
FilledGrid fill(const Grid& part, const std::optional<Grid>& core, const Infill& infill,
                const FillOptions& options = {}, const Context& context = {});

/// The same grid in bricks. `part` needs no decisions, and `core` may be empty. Directing calls `onReport`.
BrickedPtr fill(BrickedPtr part, GridWindow core, std::shared_ptr<const Infill> infill,
                const FillOptions& options = {}, std::function<void(const FillReport&)> onReport = {});

/// A round size that resolves the walls or struts, and a skin, as far as that is affordable.
double chooseVoxelSize(const Infill& infill, double skin = 0);

/// `core` may be null. When the body first meets a frame it looks for fragments, and then calls `onReport`.
BodyPtr fill(BodyPtr part, BodyPtr core, std::shared_ptr<const Infill> infill,
             const FillOptions& options = {}, std::function<void(const FillReport&)> onReport = {});

struct FilledBeams {
    Beams beams;
    size_t components = 0;  ///< With the skin.
    FillReport report;
    std::vector<std::uint32_t> onSkin{};  ///< The nodes that it holds.
};

/// The struts' axes, cut off where they leave an exact solid, or meet its skin, which holds every piece.
/// Struts that meet share their node.
/// @throws InvalidArgument for a surface; EmptyResult; TooLarge.
FilledBeams fillWithBeams(const MeshSolid& part, double skin, const Infill& infill,
                          const FillOptions& options = {}, const Context& context = {});

namespace detail {

/// The refusal of a lattice that is thinner than its voxels. `remedy` is what helps besides finer voxels.
EmptyResult latticeTooThin(double thickness, double voxelSize, std::string_view remedy);

}  // namespace detail
}  // namespace vdbtools
