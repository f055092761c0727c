#include "vdbtools/grid/edit.h"

#include "vdbtools/grid/band.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/grid/vdb_set.h"

namespace vdbtools {
namespace {

using FloatLeaf = openvdb::FloatTree::LeafNodeType;

void storeInLeaf(const LeafValues& distances, float voxelSize, float band, FloatLeaf& leaf) {
    for (int i = 0; i < kLeafVoxels; ++i) {
        const bool aboutRight =
            leaf.isValueOn(i) && std::abs(leaf.getValue(i) - distances[i]) < voxelSize / 2;
        if (std::abs(distances[i]) <= voxelSize && aboutRight) continue;
        leaf.setValueOnly(i, std::clamp(distances[i], -band, band));
        leaf.setActiveState(i, std::abs(distances[i]) < band);
    }
}

/// The band reads the tree, so nothing is stored until all is known.
void redistanceLeaves(const BlockSet& stale, const Band& band, float voxelSize, openvdb::FloatTree& tree) {
    Buffer<LeafValues> distances(stale.size());
    Buffer<std::uint8_t> found(stale.size());
    forEach(stale.size(), 8,
            [&](size_t i) { found[i] = std::uint8_t{band.distancesAt(stale[i], distances[i])}; });
    std::vector<FloatLeaf*> leaves(stale.size());
    for (size_t i = 0; i < stale.size(); ++i)
        leaves[i] = found[i] != 0 ? tree.touchLeaf(toVdb(stale[i])) : nullptr;
    forEach(stale.size(), 32, [&](size_t i) {
        if (leaves[i] != nullptr) storeInLeaf(distances[i], voxelSize, tree.background(), *leaves[i]);
    });
    for (size_t i = 0; i < stale.size(); ++i) {
        if (leaves[i] != nullptr && leaves[i]->isEmpty())
            tree.addTile(1, toVdb(stale[i]), std::copysign(tree.background(), distances[i][0]), false);
    }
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
    const Band band(result, stale.dilated(-1, 1),
                    std::min(solid.background() / solid.voxelSize(), kMaxHalfWidth), stage, 1);
    redistanceLeaves(stale, band, static_cast<float>(solid.voxelSize()), changed->tree());
    return result;
}

GridSet unclassedSet(const Grid& grid, const std::string& name) {
    const openvdb::GridBase::Ptr copy = shallowCopy(*GridSet().with(name, grid).storage().grids[0]);
    copy->setGridClass(openvdb::GRID_UNKNOWN);
    return setOf({copy});
}

}  // namespace vdbtools
