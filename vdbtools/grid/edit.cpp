#include "vdbtools/grid/edit.h"

#include "vdbtools/core/bits.h"
#include "vdbtools/grid/band.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/grid/vdb_set.h"

namespace vdbtools {
namespace {

using FloatLeaf = openvdb::FloatTree::LeafNodeType;

void storeInLeaf(const LeafValues& distances, float voxelSize, float band, FloatLeaf& leaf) {
    float* values = leaf.buffer().data();
    for (int word = 0; word < kLeafVoxels / 64; ++word) {
        auto& active = leaf.getValueMask().getWord<std::uint64_t>(word);
        const float* fresh = &distances[size_t{64} * word];
        float* own = values + size_t{64} * word;
        const std::uint64_t kept = active & bitsWhere([&](int i) {
                                       return (int{std::abs(fresh[i]) <= voxelSize} &
                                               int{std::abs(own[i] - fresh[i]) < voxelSize / 2}) != 0;
                                   });
        std::array<float, 64> old;
        std::copy_n(own, old.size(), old.begin());
        for (size_t i = 0; i < old.size(); ++i) own[i] = std::max(-band, std::min(band, fresh[i]));
        detail::forSetBits(std::array{kept}, [&](size_t i) { own[i] = old[i]; });
        active = kept | bitsWhere([&](int i) { return std::abs(fresh[i]) < band; });
    }
}

/// `tree` is the grid's own. Its nodes change only between batches, while nothing reads them.
void redistanceLeaves(const BlockSet& stale, const Grid& grid, openvdb::FloatTree& tree, Stage& stage) {
    const auto voxelSize = static_cast<float>(grid.voxelSize());
    const float band = tree.background();
    std::vector<std::unique_ptr<FloatLeaf>> added(stale.size());
    std::vector<float> emptied(stale.size());  // The value of the tile that is to take a block's place.
    const auto store = [&](size_t i, const LeafValues& distances) {
        FloatLeaf* leaf = tree.probeLeaf(toVdb(stale[i]));
        if (leaf == nullptr) leaf = (added[i] = std::make_unique<FloatLeaf>(toVdb(stale[i]))).get();
        storeInLeaf(distances, voxelSize, band, *leaf);
        if (!leaf->isEmpty()) return;
        emptied[i] = std::copysign(band, distances[0]);
        added[i].reset();
    };
    const auto changeNodes = [&](Range batch) {
        for (const size_t i : batch) {
            if (added[i]) tree.addLeaf(added[i].release());
            if (emptied[i] != 0) tree.addTile(1, toVdb(stale[i]), emptied[i], false);
        }
    };
    Band::sweep(grid, stale.dilated(-1, 1), stale, std::min(band / grid.voxelSize(), kMaxHalfWidth), stage,
                store, changeNodes);
}

}  // namespace

Grid withEdits(Grid solid, const VoxelEdits& edits, const Context& context, std::vector<Coord> edited) {
    if (edits.empty() && edited.empty()) return solid;
    Stage stage(context, "redistance");
    const bool inPlace =
        solid.isSole() && solid.storage().grid.use_count() == 1 && toVdb(solid).isTreeUnique();
    if (!inPlace)
        context.requireMemory(static_cast<double>(toVdb(solid).tree().leafCount()) * kLeafBytes,
                              "a copy of the grid");
    const openvdb::FloatGrid::Ptr changed =
        inPlace ? std::const_pointer_cast<openvdb::FloatGrid>(solid.storage().grid) : toVdb(solid).deepCopy();
    for (const auto& [voxel, value] : edits) {
        changed->tree().setValueOn(toVdb(voxel), value);
        changed->tree().setActiveState(toVdb(voxel), std::abs(value) < solid.background());
        edited.push_back(alignDown(voxel, kLeafSize));
    }
    const BlockSet stale = BlockSet(std::move(edited)).dilated(-1, 1);

    Grid result = fromVdb(changed);
    redistanceLeaves(stale, result, changed->tree(), stage);
    return result;
}

GridSet unclassedSet(const Grid& grid, const std::string& name) {
    const openvdb::GridBase::Ptr copy = shallowCopy(*GridSet().with(name, grid).storage().grids[0]);
    copy->setGridClass(openvdb::GRID_UNKNOWN);
    return setOf({copy});
}

}  // namespace vdbtools
