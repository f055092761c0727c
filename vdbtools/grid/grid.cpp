#include "vdbtools/grid/grid.h"

#include <fmt/format.h>

#include <cstring>

#include "vdbtools/core/error.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/grid/neighbourhood.h"
#include "vdbtools/grid/vdb.h"

namespace vdbtools {
namespace {

/// Copies part of a block into a box of those sizes. A row whose length is fixed takes no call and no loop.
template <int kLength = kLeafSize>
void copyRows(const Block& block, const CoordBox& part, const Coord& sizes, float* to) {
    const Coord counts = part.sizes().array() + 1;
    if constexpr (kLength > 1) {
        if (counts.z() < kLength) return copyRows<kLength - 1>(block, part, sizes, to);
    }
    std::array<float, kLength> filled;
    filled.fill(block.fill);
    const float* from = block.values != nullptr ? block.values + leafIndex(part.min()) : filled.data();
    const std::ptrdiff_t step = block.values != nullptr ? kLeafSize : 0;
    const std::ptrdiff_t rowStride = sizes.z();
    const std::ptrdiff_t planeStride = rowStride * sizes.y();
    for (std::ptrdiff_t x = 0; x < counts.x(); ++x) {
        for (std::ptrdiff_t y = 0; y < counts.y(); ++y)
            std::memcpy(to + x * planeStride + y * rowStride, from + (x * kLeafSize + y) * step,
                        sizeof filled);
    }
}

using UpperNode = openvdb::FloatTree::RootNodeType::ChildNodeType;
using LowerNode = UpperNode::ChildNodeType;

std::vector<const LowerNode*> lowerNodesOf(const openvdb::FloatGrid& grid) {
    std::vector<const LowerNode*> nodes;
    grid.tree().getNodes(nodes);
    return nodes;
}

/// Finds blocks that are near each other, and so mostly under one lower node.
class BlockFinder {
public:
    explicit BlockFinder(const Grid& grid) : root_(toVdb(grid).tree().root()) {}

    Block operator()(const Coord& voxel) {
        const openvdb::Coord at = toVdb(voxel);
        const openvdb::Coord origin = at & ~int{LowerNode::DIM - 1};
        if (origin != origin_) enter(origin);
        if (lower_ == nullptr) return tile_;
        const openvdb::Index slot = LowerNode::coordToOffset(at);
        if (lower_->isChildMaskOn(slot))
            return {.values = lower_->getTable()[slot].getChild()->buffer().data()};
        return {.fill = lower_->getTable()[slot].getValue()};
    }

private:
    void enter(const openvdb::Coord& origin) {
        origin_ = origin;
        const auto* upper = root_.probeConstNode<UpperNode>(origin);
        lower_ = upper != nullptr ? upper->probeConstNode<LowerNode>(origin) : nullptr;
        if (upper == nullptr) {
            tile_ = {.fill = root_.getValue(origin), .size = UpperNode::DIM};
        } else if (lower_ == nullptr) {
            tile_ = {.fill = upper->getValue(origin), .size = LowerNode::DIM};
        }
    }

    const openvdb::FloatTree::RootNodeType& root_;
    openvdb::Coord origin_{1};  ///< That of no node.
    const LowerNode* lower_ = nullptr;
    Block tile_;
};

template <class Node>
std::vector<CoordBox> insideTilesOf(const Node& node) {
    std::vector<CoordBox> tiles;
    for (auto tile = node.cbeginValueAll(); tile; ++tile) {
        if (isInside(*tile)) tiles.push_back(cubeAt(fromVdb(tile.getCoord()), Node::getChildDim()));
    }
    return tiles;
}

}  // namespace

Grid fromVdb(openvdb::FloatGrid::ConstPtr grid) {
    if (!(grid->background() > 0)) {
        throw BadInput(fmt::format("grid '{}' is no level set: its background is {}, not positive",
                                   grid->getName(), grid->background()));
    }
    if (!grid->transform().isLinear()) {
        throw BadInput(fmt::format("grid '{}' has a frustum transform; resample it to a linear one first",
                                   grid->getName()));
    }
    const openvdb::math::MapBase& map = *grid->transform().baseMap();
    Eigen::Affine3d indexToWorld = Eigen::Affine3d::Identity();
    indexToWorld.translation() = Vec3(map.applyMap(openvdb::Vec3d(0)).asPointer());
    for (int axis = 0; axis < 3; ++axis) {
        openvdb::Vec3d step(0);
        step[axis] = 1;
        indexToWorld.linear().col(axis) = Vec3(map.applyJacobian(step).asPointer());
    }
    const Eigen::Affine3d worldToIndex = indexToWorld.inverse();
    if (!worldToIndex.matrix().allFinite()) {
        throw BadInput(fmt::format("grid '{}' has a transform that cannot be inverted", grid->getName()));
    }
    return Grid(std::make_shared<Grid::Storage>(Grid::Storage{std::move(grid), indexToWorld, worldToIndex}));
}

const Eigen::Affine3d& Grid::indexToWorld() const {
    return storage_->indexToWorld;
}

double Grid::voxelSize() const {
    return indexToWorld().linear().colwise().norm().minCoeff();
}

float Grid::background() const {
    return storage_->grid->background();
}

std::size_t Grid::activeVoxelCount() const {
    return storage_->grid->activeVoxelCount();
}

std::optional<Lattice> Grid::lattice() const {
    const Lattice lattice{indexToWorld().translation(), indexToWorld()(0, 0)};
    const bool upright =
        lattice.voxelSize > 0 && (indexToWorld().linear() / lattice.voxelSize).isIdentity(1e-9);
    return upright ? std::optional(lattice) : std::nullopt;
}

Bounds Grid::leafBounds() const {
    CoordBox voxels;
    for (const Coord& origin : leafOrigins()) voxels.extend(cubeAt(origin, kLeafSize));
    return voxels.isEmpty() ? Bounds() : voxels.cast<double>().transformed(indexToWorld());
}

std::vector<Coord> Grid::leafOrigins() const {
    std::vector<Coord> origins;
    // From the nodes above them, since a visit to each leaf would miss the cache.
    for (const LowerNode* lower : lowerNodesOf(*storage_->grid)) {
        for (auto leaf = lower->cbeginChildOn(); leaf; ++leaf) origins.push_back(fromVdb(leaf.getCoord()));
    }
    return origins;
}

std::vector<CoordBox> Grid::insideTiles() const {
    const openvdb::FloatTree& tree = storage_->grid->tree();
    std::vector<const UpperNode*> uppers;
    tree.getNodes(uppers);
    const auto ofEach = [](const auto& nodes) {
        return concatenate(mapChunks<std::vector<CoordBox>>(
            nodes.size(), 1, [&](Range one) { return insideTilesOf(*nodes[one.first]); }));
    };
    return concatenate(
        std::vector{insideTilesOf(tree.root()), ofEach(uppers), ofEach(lowerNodesOf(*storage_->grid))});
}

Block Grid::block(const Coord& voxel) const {
    return BlockFinder(*this)(voxel);
}

Neighbourhood::Neighbourhood(const Grid& grid, const Coord& origin) : grid_(grid), origin_(origin) {
    BlockFinder find(grid);
    for (int corner = 0; corner < 8; ++corner) {
        const Coord offset = kLeafSize * cubeCorner(corner);
        blocks_[slot(offset)] = find(origin + offset);
    }
}

float Grid::value(const Coord& voxel) const {
    return storage_->grid->tree().getValue(toVdb(voxel));
}

LeafValues Grid::leafValues(const Coord& origin) const {
    const Block own = block(origin);
    LeafValues values;
    own.values != nullptr ? void(std::copy_n(own.values, kLeafVoxels, values.begin()))
                          : values.fill(own.fill);
    return values;
}

void Grid::copyBox(const CoordBox& voxels, float* values) const {
    const Coord sizes = voxels.sizes().array() + 1;
    BlockFinder find(*this);
    const auto copyPart = [&](const Coord& origin) {
        const CoordBox part = cubeAt(origin, kLeafSize).intersection(voxels);
        const Coord offset = part.min() - voxels.min();
        copyRows(find(origin), part, sizes,
                 values + (std::ptrdiff_t{offset.x()} * sizes.y() + offset.y()) * sizes.z() + offset.z());
    };
    const Coord first = alignDown(voxels.min(), kLeafSize);
    for (int x = first.x(); x <= voxels.max().x(); x += kLeafSize) {
        for (int y = first.y(); y <= voxels.max().y(); y += kLeafSize) {
            for (int z = first.z(); z <= voxels.max().z(); z += kLeafSize) copyPart({x, y, z});
        }
    }
}

double Grid::sample(const Vec3& position) const {
    const Vec3 index = storage_->worldToIndex * position;
    if (!(index.array().abs() < 2e9).all()) return background();
    const Vec3 low = index.array().floor();
    double sum = 0;
    for (int corner = 0; corner < 8; ++corner) {
        const Coord voxel = low.cast<int>() + cubeCorner(corner);
        sum += (1 - (index - voxel.cast<double>()).array().abs()).prod() * value(voxel);
    }
    return sum;
}

}  // namespace vdbtools
