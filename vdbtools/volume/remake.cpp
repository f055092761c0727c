#include "vdbtools/volume/remake.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/attribute_grids.h"

namespace vdbtools::detail {

VoxelCover coverOf(const CoordBox& domain, const FillingOf& fillingOf, double leafBytes,
                   const Context& context) {
    VoxelCover cover;
    if (domain.isEmpty()) return cover;
    if (!widened(CoordBox(Coord::Zero()), kFarthestVoxel).contains(domain))
        throw TooLarge(
            fmt::format("the result would have voxels whose indices are beyond {}; choose larger voxels",
                        kFarthestVoxel));
    int size = static_cast<int>(
        std::bit_ceil(unsigned(std::clamp(domain.sizes().maxCoeff() + 1, kLeafSize, kFarthestVoxel))));
    const auto addChildren = [&](const Coord& parent, std::vector<Coord>& boxes) {
        for (int corner = 0; corner < 8; ++corner) {
            const Coord origin = parent + size * cubeCorner(corner);
            if (domain.intersects(cubeAt(origin, size))) boxes.push_back(origin);
        }
    };
    std::vector<Coord> level;
    addChildren(alignDown(domain.min(), size), level);
    while (true) {
        std::vector<Filling> fillings(level.size());
        forEach(level.size(), 256, [&](size_t i) { fillings[i] = fillingOf(cubeAt(level[i], size)); });
        cover.leaves.clear();
        for (size_t i = 0; i < level.size(); ++i) {
            if (fillings[i] == Filling::Uniform) cover.tiles.push_back(cubeAt(level[i], size));
            if (fillings[i] == Filling::Varied) cover.leaves.push_back(level[i]);
        }
        // A box that varies has a surface in it at least, and so about a layer of leaves.
        const double atLeast =
            size > kLeafSize && cover.leaves.size() > 100'000 ? size / double{kLeafSize} : 1;
        context.requireMemory(static_cast<double>(cover.leaves.size()) * atLeast * leafBytes, "the new grid",
                              "choose larger voxels");
        if (size == kLeafSize) break;
        size /= 2;
        level.clear();
        for (const Coord& parent : cover.leaves) addChildren(parent, level);
    }
    return cover;
}

double leafBytesOf(const VoxelLayout& layout) {
    constexpr std::array kShares{1.0, 2.0, 1.0, 2.0, 0.1, 0.1};
    return kLeafBytes * layout.width * kShares[static_cast<size_t>(layout.type)];
}

std::vector<Voxels> remakeAll(const std::vector<VoxelLayout>& layouts, const CoordBox& domain,
                              const FillingOf& fillingOf, const LeavesMaker& make, const Context& context) {
    Stage stage(context, "voxels");
    std::vector<VoxelBuilder> builders(layouts.begin(), layouts.end());
    double leafBytes = 0;
    for (const VoxelLayout& layout : layouts) leafBytes += leafBytesOf(layout);
    const VoxelCover cover = coverOf(domain, fillingOf, leafBytes, context);
    stage.forChunks(cover.leaves.size() + cover.tiles.size(), 32, 1, [&](Range chunk) {
        Buffer<VoxelLeaf> leaves(layouts.size());
        for (const size_t i : chunk) {
            const CoordBox* tile = i < cover.leaves.size() ? nullptr : &cover.tiles[i - cover.leaves.size()];
            make(tile != nullptr ? tile->min() : cover.leaves[i], leaves);
            for (size_t k = 0; k < leaves.size(); ++k) {
                tile != nullptr ? builders[k].addTile(*tile, leaves[k].at(0, layouts[k].width))
                                : builders[k].addLeaf(cover.leaves[i], leaves[k]);
            }
        }
    });
    std::vector<Voxels> results;
    results.reserve(builders.size());
    for (VoxelBuilder& builder : builders) results.push_back(builder.finish(context));
    return results;
}

Voxels remake(const VoxelLayout& layout, const CoordBox& domain, const FillingOf& fillingOf,
              const std::function<void(const Coord&, VoxelLeaf&)>& make, const Context& context) {
    const auto makeOne = [&](const Coord& origin, std::span<VoxelLeaf> leaves) { make(origin, leaves[0]); };
    return remakeAll({layout}, domain, fillingOf, makeOne, context)[0];
}

Voxels withValuesChanged(const Voxels& voxels, const VoxelLayout& layout,
                         const std::function<void(VoxelLeaf&)>& change, const Context& context) {
    const auto make = [&](const Coord& origin, VoxelLeaf& leaf) {
        voxels.read(origin, leaf);
        change(leaf);
    };
    return remake(
        layout, voxels.extent(), [&](const CoordBox& box) { return voxels.fillingOf(box); }, make, context);
}

Voxels voxelsOf(const GridSet& grids) {
    std::optional<Voxels> voxels = Voxels::of(grids);
    if (!voxels)
        throw BadInput(fmt::format("grid '{}' holds points, not numbers or vectors", grids.names()[0]));
    return std::move(*voxels);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the set is given up.
SplitGrids::SplitGrids(GridSet grids) : metadata(metadataAlone(grids)), names(grids.names()) {
    for (const std::string& name : names) each.push_back(grids.only(name));
}

std::vector<size_t> SplitGrids::picked(const std::string& pattern) const {
    std::vector<size_t> places;
    if (names.empty() || pattern == "none") return places;
    const auto refuse = [&](const std::string& wanted) {
        return BadInput(
            fmt::format("it has no grid {} '{}', only {}",
                        wanted == pattern && namesInPattern(pattern).empty() ? "that matches" : "named",
                        excerpt(wanted), fmt::join(names, ", ")));
    };
    for (const std::string& name : namesInPattern(pattern)) {
        if (std::ranges::count(names, name) == 0) throw refuse(name);
    }
    for (size_t i = 0; i < names.size(); ++i) {
        if (matchesPattern(pattern, names[i]) || matchesPattern(pattern, each[i].names()[0]))
            places.push_back(i);
    }
    if (places.empty()) throw refuse(pattern);
    return places;
}

std::vector<size_t> SplitGrids::pickedVolumes(const std::string& pattern, const Context& context) const {
    std::vector<size_t> places = picked(pattern);
    std::erase_if(places, [&](size_t i) {
        const bool points = !holdsVolume(each[i]);
        if (points)
            context.warn(fmt::format("grid '{}' holds points, and passes through as it is", names[i]));
        return points;
    });
    return places;
}

GridSet SplitGrids::joined() const {
    GridSet all = metadata;
    for (const GridSet& one : each) all = appended(all, one);
    return all;
}

GridSet changeVolumes(GridSet grids, const std::string& pattern, const std::function<Voxels(Voxels)>& change,
                      const Context& context) {
    SplitGrids split(std::exchange(grids, {}));
    for (const size_t i : split.pickedVolumes(pattern, context)) {
        Voxels own = voxelsOf(split.each[i]);
        split.each[i] = {};
        split.each[i] = change(std::move(own)).alone();
    }
    return split.joined();
}

}  // namespace vdbtools::detail
