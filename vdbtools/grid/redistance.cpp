#include "vdbtools/grid/redistance.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/band.h"
#include "vdbtools/grid/builder.h"

namespace vdbtools {

void requireHalfWidth(double halfWidth) {
    if (!(halfWidth >= 1 && halfWidth <= kMaxHalfWidth)) {
        throw InvalidArgument(fmt::format("the half width must be from 1 to {} voxels", kMaxHalfWidth));
    }
}

Grid redistance(const Grid& grid, const RedistanceOptions& options, const Context& context) {
    requireHalfWidth(options.halfWidth);
    Stage stage(context, "redistance");
    const Band band(grid, surfaceBlocks(grid, context), options.halfWidth, stage, 0.3);
    const BlockSet targets = band.reach();
    GridBuilder builder(grid, options.halfWidth);
    for (const CoordBox& tile : grid.insideTiles()) {
        builder.addInside(options.region ? tile.intersection(*options.region) : tile);
    }
    stage.forChunks(targets.size(), 32, 0.7, [&](Range chunk) {
        LeafValues distances;
        for (const size_t i : chunk) {
            if (options.region && !options.region->contains(targets[i])) continue;
            if (band.distancesAt(targets[i], distances)) builder.addDistances(targets[i], distances);
        }
    });
    return builder.finish();
}

}  // namespace vdbtools
