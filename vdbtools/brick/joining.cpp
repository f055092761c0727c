#include "vdbtools/brick/joining.h"

#include "vdbtools/brick/window.h"
#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {

std::uint32_t PartJoiner::add(size_t parts, const std::vector<BrickLink>& links) {
    for (const BrickLink& link : links) links_.push_back({link.place, count_ + link.part});
    return std::exchange(count_, count_ + parts);
}

Indices PartJoiner::finish() {
    std::ranges::sort(links_, CoordLess(), &BrickLink::place);
    DisjointSets sets(count_);
    for (size_t i = 1; i < links_.size(); ++i) {
        if (links_[i].place == links_[i - 1].place) sets.join(links_[i].part, links_[i - 1].part);
    }
    Indices firsts(count_);
    for (std::uint32_t i = 0; i < count_; ++i) firsts[i] = sets.root(i);
    return firsts;
}

std::vector<LooseRegion> regionsNear(const std::vector<LooseRegion>& regions, const CoordBox& voxels) {
    std::vector<LooseRegion> near;
    std::ranges::copy_if(regions, std::back_inserter(near), [&](const LooseRegion& region) {
        return region.box.intersects(withHalo(voxels, 1));
    });
    return near;
}

CoordBox reachOf(const std::vector<LooseRegion>& regions, const CoordBox& voxels) {
    CoordBox reach = regions.empty() ? voxels : withHalo(voxels, 1);
    for (const LooseRegion& region : regions) {
        reach.extend(cubeAt(alignDown(region.box.min().array() - 1, kLeafSize), kLeafSize));
        reach.extend(cubeAt(alignDown(region.box.max().array() + 1, kLeafSize), kLeafSize));
    }
    return reach;
}

}  // namespace vdbtools
