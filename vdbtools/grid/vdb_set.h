#pragma once

// The bridge from GridSet to OpenVDB. Include it only where OpenVDB's own classes are needed.

#include "vdbtools/grid/vdb.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools {

struct GridSet::Storage {
    openvdb::GridCPtrVec grids;
    openvdb::MetaMap metadata;
};

/// Wraps grids without copying them. The caller must not change them afterwards.
GridSet setOf(openvdb::GridCPtrVec grids, const openvdb::MetaMap& metadata = {});

/// An empty grid from OpenVDB's registry. Constructing one here would compile all its virtual methods.
template <class GridType>
typename GridType::Ptr newGrid() {
    openvdb::initialize();
    return std::static_pointer_cast<GridType>(openvdb::GridBase::createGrid(GridType::gridType()));
}

/// For another grid to share. A copy would be checked anew, and refused if its voxels are tiny.
inline openvdb::math::Transform::Ptr sharedTransform(const openvdb::GridBase& grid) {
    return std::const_pointer_cast<openvdb::math::Transform>(grid.transformPtr());
}

/// A grid that shares the other's tree and transform, and has a copy of its metadata.
inline openvdb::GridBase::Ptr shallowCopy(const openvdb::GridBase& grid) {
    return openvdb::ConstPtrCast<openvdb::GridBase>(
        grid.copyGridReplacingMetadataAndTransform(grid, sharedTransform(grid)));
}

template <class GridType>
auto leavesOf(GridType& grid) {
    std::vector<decltype(grid.tree().probeLeaf({}))> leaves;
    grid.tree().getNodes(leaves);
    return leaves;
}

/// In voxels, by level.
inline constexpr std::array<int, 4> kTileSides{1, kLeafSize, 128, 4096};

/// Calls `visit(origin, level, value, active)` for the tiles that are active or differ from the background.
template <class GridType, class Visit>
void forTiles(const GridType& grid, const Visit& visit) {
    const auto differs = [&](const auto& value) {
        return !openvdb::math::isExactlyEqual(value, grid.background());
    };
    for (auto tile = grid.tree().root().cbeginValueAll(); tile; ++tile) {
        if (tile.isValueOn() || differs(*tile))
            visit(tile.getCoord(), grid.tree().root().getLevel(), *tile, tile.isValueOn());
    }
    const auto visitNode = [&](const auto& node) {
        for (auto tile = node.cbeginValueOn(); tile; ++tile)
            visit(tile.getCoord(), node.getLevel(), *tile, true);
        // Nearly all of a table is background, which an iterator is slow to pass.
        for (openvdb::Index i = 0; i < node.NUM_VALUES; ++i) {
            if (node.isChildMaskOn(i) || !differs(node.getTable()[i].getValue()) || node.isValueMaskOn(i))
                continue;
            visit(node.offsetToGlobalCoord(i), node.getLevel(), node.getTable()[i].getValue(), false);
        }
    };
    for (auto upper = grid.tree().root().cbeginChildOn(); upper; ++upper) {
        visitNode(*upper);
        for (auto lower = upper->cbeginChildOn(); lower; ++lower) visitNode(*lower);
    }
}

GridContent contentOf(const openvdb::GridBase& grid);

namespace detail {

GridClass classOf(const openvdb::GridBase& grid);

/// As evalActiveVoxelBoundingBox(), which goes through a leaf voxel by voxel.
openvdb::CoordBBox activeBoxOf(const openvdb::GridBase& grid);

template <class Leaf>
LeafMask maskOf(const Leaf& leaf) {
    LeafMask active;
    for (size_t word = 0; word < active.size(); ++word)
        active[word] = leaf.getValueMask().template getWord<std::uint64_t>(word);
    return active;
}

}  // namespace detail

/// The name that finds this grid and no other: "name[1]" for the second of a name.
std::string uniqueName(const GridSet& grids, size_t index);

/// The position of the grid that `name` finds, or size().
size_t findGrid(const GridSet& grids, const std::string& name);

/// The position of the named grid, or of the obvious one. Masks pass for scalars.
/// @throws BadInput, which says what there is.
size_t chooseGrid(const GridSet& grids, const std::string& name, GridContent wanted, std::string_view purpose,
                  Prefer prefer, const Context& context);

/// The least and the greatest of the finite, active values of scalars.
std::optional<std::pair<double, double>> activeRange(const openvdb::GridBase& grid);

/// Scalars or a mask in single precision, copied only if need be. A mask gives 1 where it is true, or, if it
/// has no such voxel, where it is active.
openvdb::FloatGrid::ConstPtr asFloats(const openvdb::GridBase::ConstPtr& grid);

/// The same for vectors.
openvdb::Vec3SGrid::ConstPtr asVectors(const openvdb::GridBase::ConstPtr& grid);

/// @throws BadInput if the transform is not linear, or cannot be inverted.
Eigen::Affine3d indexToWorldOf(const openvdb::GridBase& grid);

/// @throws BadInput if OpenVDB cannot hold it.
openvdb::math::Transform::Ptr transformOf(const Eigen::Affine3d& indexToWorld);

}  // namespace vdbtools
