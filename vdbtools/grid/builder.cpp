#include "vdbtools/grid/builder.h"

#include <tbb/enumerable_thread_specific.h>

#include <sstream>

#include "vdbtools/core/bits.h"
#include "vdbtools/grid/vdb.h"

namespace vdbtools {
namespace {

using Leaf = openvdb::FloatTree::LeafNodeType;

/// OpenVDB's constructors refuse voxels below about 1.4e-5 units, though its files and its sampling
/// hold them well. So the map is read from its stored form, which has no such check.
openvdb::math::Transform::Ptr makeTransform(const Lattice& lattice) {
    const bool moved = !lattice.origin.isZero(0);
    const double size = lattice.voxelSize;
    std::stringstream stored;
    if (moved) openvdb::Vec3d(lattice.origin.data()).write(stored);
    for (const double term : {size, size, 1 / size, (1 / size) * (1 / size), (1 / size) / 2}) {
        openvdb::Vec3d(term).write(stored);
    }
    const openvdb::math::MapBase::Ptr map =
        moved ? openvdb::math::UniformScaleTranslateMap::create() : openvdb::math::UniformScaleMap::create();
    map->read(stored);

    std::stringstream named;
    openvdb::io::setCurrentVersion(named);
    openvdb::writeString(named, map->type());
    map->write(named);
    auto transform = std::make_shared<openvdb::math::Transform>();
    transform->read(named);
    return transform;
}

}  // namespace

struct GridBuilder::Parts {
    struct Share {
        std::vector<std::unique_ptr<Leaf>> leaves;
        std::vector<CoordBox> tiles;
        std::vector<Coord> outside;
    };

    Parts(openvdb::math::Transform::Ptr transform, double band) {
        // Rounded up, because OpenVDB checks that the background is at least three voxels.
        auto background = static_cast<float>(band);
        if (background < band) background = std::nextafter(background, 2 * background);
        grid = openvdb::FloatGrid::create(background);
        grid->setTransform(std::move(transform));
        grid->setGridClass(openvdb::GRID_LEVEL_SET);
        grid->setName("surface");
    }

    Leaf& newLeaf(const Coord& origin) {
        return *shares.local().leaves.emplace_back(std::make_unique<Leaf>(toVdb(origin)));
    }

    openvdb::FloatGrid::Ptr grid;
    tbb::enumerable_thread_specific<Share> shares;
};

GridBuilder::GridBuilder(const Lattice& lattice, double halfWidth) {
    openvdb::initialize();
    parts_ = std::make_unique<Parts>(makeTransform(lattice), halfWidth * lattice.voxelSize);
}

GridBuilder::GridBuilder(const Grid& like, double halfWidth)
    : parts_(std::make_unique<Parts>(
          std::const_pointer_cast<openvdb::math::Transform>(toVdb(like).transformPtr()),
          halfWidth * like.voxelSize())) {}

GridBuilder::~GridBuilder() = default;

float GridBuilder::background() const {
    return parts_->grid->background();
}

bool GridBuilder::addDistances(const Coord& origin, const LeafValues& distances) {
    const float band = background();
    int inside = 0;
    int outside = 0;
    for (const float distance : distances) {
        inside += static_cast<int>(distance <= -band);
        outside += static_cast<int>(!(distance < band));
    }
    if (inside == kLeafVoxels) addInside(cubeAt(origin, kLeafSize));
    if (inside == kLeafVoxels || outside == kLeafVoxels) return inside > 0;

    Leaf& leaf = parts_->newLeaf(origin);
    float* values = leaf.buffer().data();
    for (int i = 0; i < kLeafVoxels; ++i) values[i] = std::max(-band, std::min(band, distances[i]));
    for (int word = 0; word < kLeafVoxels / 64; ++word) {
        leaf.getValueMask().getWord<std::uint64_t>(word) =
            bitsWhere([&](int bit) { return std::abs(values[64 * word + bit]) < band; });
    }
    return true;
}

void GridBuilder::addValues(const Coord& origin, const LeafValues& values) {
    Leaf& leaf = parts_->newLeaf(origin);
    std::copy(values.begin(), values.end(), leaf.buffer().data());
    leaf.setValuesOn();
}

void GridBuilder::addInside(const CoordBox& voxels) {
    if (!voxels.isEmpty()) parts_->shares.local().tiles.push_back(voxels);
}

void GridBuilder::addOutside(const Coord& origin) {
    parts_->shares.local().outside.push_back(origin);
}

Grid GridBuilder::finish() {
    openvdb::FloatTree& tree = parts_->grid->tree();
    for (const Parts::Share& share : parts_->shares) {
        for (const CoordBox& tile : share.tiles) {
            tree.fill({toVdb(tile.min()), toVdb(tile.max())}, -background(), false);
        }
    }
    for (Parts::Share& share : parts_->shares) {
        for (const Coord& origin : share.outside) tree.addTile(1, toVdb(origin), background(), false);
        for (std::unique_ptr<Leaf>& leaf : share.leaves) tree.addLeaf(leaf.release());
    }
    parts_->shares.clear();
    return fromVdb(parts_->grid);
}

Grid mapLeaves(const Grid& grid, const BlockSet& blocks,
               const std::function<void(const Coord& origin, LeafValues& values)>& change, Stage& stage,
               double share) {
    // Just under the background, which the builder rounds up again.
    GridBuilder builder(grid, grid.background() / grid.voxelSize() * (1 - 1e-12));
    for (const CoordBox& tile : grid.insideTiles()) builder.addInside(tile);
    stage.forChunks(blocks.size(), 32, share, [&](Range chunk) {
        for (const size_t i : chunk) {
            LeafValues values = grid.leafValues(blocks[i]);
            const bool wasInside = isInside(values[0]);
            change(blocks[i], values);
            if (!builder.addDistances(blocks[i], values) && wasInside) builder.addOutside(blocks[i]);
        }
    });
    return builder.finish();
}

}  // namespace vdbtools
