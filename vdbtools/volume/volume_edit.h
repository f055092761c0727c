#pragma once

#include "vdbtools/volume/voxels.h"

namespace vdbtools {

/// The steps are taken in this order.
struct EditOptions {
    std::string keep = "*";  ///< A pattern.
    std::string drop{};
    std::vector<std::pair<std::string, std::string>> renames{};  ///< Old and new names, all changed at once.

    // From here on, patterns mean the new names.

    std::string grids = "*";  ///< Those that the next steps change.
    std::optional<GridClass> gridClass{};
    std::optional<VectorType> vectorType{};  ///< Of those that hold vectors.
    Metadata metadata{};                     ///< An empty text removes the entry.
    int dilate = 0;                          ///< Steps across the voxels' faces.
    bool extend = false;  ///< Each voxel that this makes active takes the mean of its active neighbours.
    int erode = 0;
    std::optional<Vec3> fill{};   ///< The value for all active voxels; a number is the first component.
    std::optional<Bounds> box{};  ///< Fill the voxels within this instead, and make them active.
    bool floodFill = false;       ///< Give level sets' inactive voxels the sign of the band round them.
    /// Voxels within this of the background become inactive, and leaves whose values are as close become
    /// tiles.
    std::optional<double> prune{};

    std::string half{};  ///< A pattern of those to save as halves,
    std::string full{};  ///< and of those to save in full.
    Metadata fileMetadata{};
};

/// Changes the bookkeeping of grids, and resamples nothing.
/// @throws BadInput if a name is not there, or if a grid cannot take a change; InvalidArgument; EmptyResult.
GridSet editVolumes(GridSet grids, const EditOptions& options, const Context& context = {});

namespace detail {

/// Dilates the active region by that many steps across faces, or erodes it if they are negative. Voxels that
/// are eroded become the background.
Voxels withRegionGrown(Voxels voxels, int steps, bool extend, const Context& context);

}  // namespace detail
}  // namespace vdbtools
