#include "vdbtools/grid/grid.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/vdb.h"

namespace vdbtools {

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
    for (auto upper = storage_->grid->tree().root().cbeginChildOn(); upper; ++upper) {
        for (auto lower = upper->cbeginChildOn(); lower; ++lower) {
            for (auto leaf = lower->cbeginChildOn(); leaf; ++leaf)
                origins.push_back(fromVdb(leaf.getCoord()));
        }
    }
    return origins;
}

std::vector<CoordBox> Grid::insideTiles() const {
    std::vector<CoordBox> tiles;
    const auto addTilesOf = [&](const auto& node, int size) {
        for (auto tile = node.cbeginValueAll(); tile; ++tile) {
            if (isInside(*tile)) tiles.push_back(cubeAt(fromVdb(tile.getCoord()), size));
        }
    };
    const auto& root = storage_->grid->tree().root();
    addTilesOf(root, 4096);
    for (auto upper = root.cbeginChildOn(); upper; ++upper) {
        addTilesOf(*upper, 128);
        for (auto lower = upper->cbeginChildOn(); lower; ++lower) addTilesOf(*lower, kLeafSize);
    }
    return tiles;
}

Block Grid::block(const Coord& voxel) const {
    using Upper = openvdb::FloatTree::RootNodeType::ChildNodeType;
    using Lower = Upper::ChildNodeType;
    const auto& root = storage_->grid->tree().root();
    const openvdb::Coord at = toVdb(voxel);
    const auto* upper = root.probeConstNode<Upper>(at);
    if (upper == nullptr) return {.fill = root.getValue(at), .size = Upper::DIM};
    const auto* lower = upper->probeConstNode<Lower>(at);
    if (lower == nullptr) return {.fill = upper->getValue(at), .size = Lower::DIM};
    const openvdb::Index slot = Lower::coordToOffset(at);
    if (lower->isChildMaskOn(slot)) return {.values = lower->getTable()[slot].getChild()->buffer().data()};
    return {.fill = lower->getTable()[slot].getValue()};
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
    const auto copyPart = [&](const Coord& origin) {
        const Block own = block(origin);
        const CoordBox part = cubeAt(origin, kLeafSize).intersection(voxels);
        const int length = part.sizes().z() + 1;
        for (Coord at = part.min(); at.x() <= part.max().x(); ++at.x()) {
            for (at.y() = part.min().y(); at.y() <= part.max().y(); ++at.y()) {
                const Coord offset = at - voxels.min();
                float* row =
                    values + (std::ptrdiff_t{offset.x()} * sizes.y() + offset.y()) * sizes.z() + offset.z();
                if (own.values == nullptr) {
                    std::fill_n(row, length, own.fill);
                } else if (length == 1) {
                    *row = own.values[leafIndex(at)];
                } else {
                    std::copy_n(own.values + leafIndex(at), length, row);
                }
            }
        }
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
