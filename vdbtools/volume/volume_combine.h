#pragma once

#include "vdbtools/volume/voxels.h"

namespace vdbtools {

enum class CombineOp { Add, Subtract, Multiply, Min, Max, Mix };

struct CombineOptions {
    CombineOp op = CombineOp::Add;
    double amount = 0.5;      ///< Of the second, in a mix.
    std::string grids = "*";  ///< A pattern of the first's grids to work on.
};

/// Grid by grid, matched by name, on the first's voxels. A voxel is active where either's is. If no names
/// match, a second that has a single grid applies to each, and if that is a level set, it is 1 within and 0
/// outside for any but another level set. Grids with no partner pass through.
/// @throws BadInput if nothing can be matched, or if vectors would go into numbers; TooLarge.
GridSet combineVolumes(GridSet first, GridSet second, const CombineOptions& options,
                       const Context& context = {});

namespace detail {

Voxels combinedVolume(const Voxels& first, Voxels second, CombineOp op, double amount,
                      const Context& context);

}  // namespace detail
}  // namespace vdbtools
