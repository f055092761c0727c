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
    BlockSet blocks = surfaceBlocks(grid, context);
    BlockSet targets = blocks.dilated(-1, 1);
    if (options.region) {
        std::vector<Coord> kept;
        for (size_t i = 0; i < targets.size(); ++i) {
            if (options.region->contains(targets[i])) kept.push_back(targets[i]);
        }
        targets = BlockSet(std::move(kept));
    }
    GridBuilder builder(grid, options.halfWidth);
    for (const CoordBox& tile : grid.insideTiles()) {
        builder.addInside(options.region ? tile.intersection(*options.region) : tile);
    }
    Band::sweep(grid, std::move(blocks), targets, options.halfWidth, stage,
                [&](size_t i, const LeafValues& distances) { builder.addDistances(targets[i], distances); });
    return builder.finish();
}

}  // namespace vdbtools
