#include "vdbtools/grid/flood.h"

#include <deque>

#include "vdbtools/core/error.h"

namespace vdbtools {

VoxelEdits invertRegions(const Grid& solid, const std::vector<Coord>& seeds, const Context& context) {
    constexpr size_t kBatch = 1 << 16;
    VoxelEdits edits;
    if (seeds.empty()) return edits;
    CoordBox limits;
    for (const Coord& origin : solid.leafOrigins()) limits.extend(cubeAt(origin, kLeafSize));
    for (const Coord& seed : seeds) {
        const bool material = isInside(solid.value(seed));
        std::deque<Coord> front;
        const auto invert = [&](const Coord& voxel) {
            if (isInside(solid.value(voxel)) != material) return;
            if (!limits.contains(voxel)) throw InvalidArgument("a region to invert is not enclosed");
            if (!edits.emplace(voxel, material ? solid.background() : -solid.background()).second) return;
            front.push_back(voxel);
            if (edits.size() % kBatch == 0) context.requireMemory(kBatch * 100.0, "removing a stray piece");
        };
        for (invert(seed); !front.empty(); front.pop_front()) {
            context.checkCancelled();
            for (int i = 0; i < 27; ++i) {
                if (connects(neighbourStep(i), material)) invert(front.front() + neighbourStep(i));
            }
        }
    }
    return edits;
}

}  // namespace vdbtools
