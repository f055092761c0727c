#include "vdbtools/grid/flood.h"

#include <deque>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/grid/vdb.h"

namespace vdbtools {

Grid invertRegions(const Grid& solid, const std::vector<Coord>& seeds, const Context& context) {
    const openvdb::FloatGrid::Ptr changed = toVdb(solid).deepCopy();
    openvdb::CoordBBox limits;
    changed->tree().evalLeafBoundingBox(limits);
    const auto before = toVdb(solid).getConstAccessor();
    auto after = changed->getAccessor();
    for (const Coord& seed : seeds) {
        const bool material = isInside(solid.value(seed));
        std::deque<openvdb::Coord> front;
        const auto invert = [&](const openvdb::Coord& voxel) {
            if (isInside(before.getValue(voxel)) != material || isInside(after.getValue(voxel)) != material) return;
            if (!limits.isInside(voxel)) throw InvalidArgument("a region to invert is not enclosed");
            after.setValueOff(voxel, material ? solid.background() : -solid.background());
            front.push_back(voxel);
        };
        for (invert(toVdb(seed)); !front.empty(); front.pop_front()) {
            context.checkCancelled();
            for (int i = 0; i < 27; ++i) {
                const Coord step(i / 9 - 1, i / 3 % 3 - 1, i % 3 - 1);
                if (step.squaredNorm() <= (material ? 1 : 2)) invert(front.front() + toVdb(step));
            }
        }
    }
    const double halfWidth = std::round(solid.background() / solid.voxelSize());
    return redistance(fromVdb(changed), {.halfWidth = std::clamp(halfWidth, 1.0, kMaxHalfWidth), .region = {}},
                      context);
}

}  // namespace vdbtools
