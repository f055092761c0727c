#include "vdbtools/volume/voxels.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/volume/vdb_voxels.h"

namespace vdbtools::detail {
namespace {

constexpr size_t kBoxesInBox = 8;

template <class Value>
Vec3 numbersOf(const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
        return {static_cast<double>(value), 0, 0};
    } else {
        return {static_cast<double>(value[0]), static_cast<double>(value[1]), static_cast<double>(value[2])};
    }
}

template <class GridType>
VoxelBlock probeBlock(const void* tree, const Coord& voxel) {
    const auto& root = static_cast<const typename GridType::TreeType*>(tree)->root();
    if (const auto* leaf = root.probeConstLeaf(toVdb(voxel))) return {leaf->buffer().data(), maskOf(*leaf)};
    auto fill = root.background();
    const bool active = root.probeValue(toVdb(voxel), fill);
    return {nullptr, active ? kAllVoxels : kNoVoxels, numbersOf(fill)};
}

template <class GridType>
std::vector<VoxelPiece> piecesOf(const GridType& grid) {
    std::vector<VoxelPiece> pieces;
    for (const auto* leaf : leavesOf(grid)) pieces.push_back({cubeAt(fromVdb(leaf->origin()), kLeafSize)});
    forTiles(grid, [&](const openvdb::Coord& origin, int level, const auto& value, bool active) {
        pieces.push_back({cubeAt(fromVdb(origin), kTileSides[level]), VoxelState{numbersOf(value), active}});
    });
    return pieces;
}

std::optional<VoxelLayout> layoutOf(const openvdb::GridBase& grid) {
    using enum VoxelType;
    static const std::map<std::string, std::pair<VoxelType, int>> types{
        {"float", {Float, 1}}, {"double", {Double, 1}}, {"int32", {Int32, 1}},
        {"int64", {Int64, 1}}, {"bool", {Bool, 1}},     {"mask", {Mask, 1}},
        {"vec3s", {Float, 3}}, {"vec3d", {Double, 3}},  {"vec3i", {Int32, 3}}};
    // A mask gives its values' type as "bool".
    const std::string name = grid.isType<openvdb::MaskGrid>() ? "mask" : grid.valueType();
    if (!types.contains(name)) return std::nullopt;
    const auto [type, width] = types.at(name);
    VoxelLayout layout{.name = grid.getName(),
                       .space = VoxelSpace(VoxelSpace::Stored{sharedTransform(grid)}),
                       .type = type,
                       .width = width,
                       .gridClass = classOf(grid),
                       .half = grid.saveFloatAsHalf(),
                       .notes = std::make_shared<VoxelLayout::Notes>(VoxelLayout::Notes{grid})};
    if (grid[openvdb::GridBase::META_VECTOR_TYPE])
        layout.vectorType = static_cast<VectorType>(grid.getVectorType());
    return layout;
}

/// Numbers pass through doubles, and indices through sums of integers.
void requireWorkable(const Voxels& voxels) {
    const VoxelLayout& layout = voxels.layout();
    if (!voxels.extent().isEmpty() &&
        !widened(CoordBox(Coord::Zero()), kFarthestVoxel).contains(voxels.extent()))
        throw BadInput(
            fmt::format("grid '{}' has voxels whose indices are beyond {}", layout.name, kFarthestVoxel));
    if (layout.type != VoxelType::Int64) return;
    const auto isTooLarge = [](double value) { return std::abs(value) >= 0x1p53; };
    const size_t inexact = countWhere(voxels.pieces().size(), [&](size_t i) {
        VoxelLeaf leaf;
        voxels.read(voxels.pieces()[i].box.min(), leaf);
        return std::ranges::any_of(leaf.values[0], [&](double value) {
            return isTooLarge(value) && value != layout.background.x();
        });
    });
    if (inexact > 0)
        throw BadInput(
            fmt::format("grid '{}' has whole numbers of 2^53 or more, which would lose digits", layout.name));
}

}  // namespace

void applyLayout(const VoxelLayout& layout, openvdb::GridBase& grid) {
    static constexpr std::array kClasses{openvdb::GRID_UNKNOWN, openvdb::GRID_LEVEL_SET,
                                         openvdb::GRID_FOG_VOLUME, openvdb::GRID_STAGGERED};
    static_cast<openvdb::MetaMap&>(grid) = layout.notes ? layout.notes->metadata : openvdb::MetaMap();
    grid.setTransform(layout.space.stored().transform);
    if (grid.getName() != layout.name) grid.setName(layout.name);
    if (classOf(grid) != layout.gridClass) grid.setGridClass(kClasses[static_cast<size_t>(layout.gridClass)]);
    if (grid.saveFloatAsHalf() != layout.half) grid.setSaveFloatAsHalf(layout.half);
    if (layout.vectorType) grid.setVectorType(static_cast<openvdb::VecType>(*layout.vectorType));
}

bool holdsVolume(const GridSet& grids) {
    return contentOf(*grids.storage().grids.at(0)) <= GridContent::Vectors;
}

void VoxelLeaf::fill(const VoxelState& state, int width) {
    for (int k = 0; k < width; ++k) values[k].fill(state.value[k]);
    active = state.active ? kAllVoxels : kNoVoxels;
}

std::optional<Voxels> Voxels::of(const GridSet& grids) {
    const openvdb::GridBase::ConstPtr& grid = grids.storage().grids.at(0);
    const std::optional<VoxelLayout> layout = layoutOf(*grid);
    if (!layout) return std::nullopt;
    Voxels voxels(*layout, setOf({grid}));
    Index index;
    withGridType(*layout, [&]<class GridType>(std::type_identity<GridType>) {
        const auto& typed = static_cast<const GridType&>(*grid);
        voxels.layout_.background = numbersOf(typed.background());
        voxels.tree_ = &typed.tree();
        voxels.probe_ = probeBlock<GridType>;
        index.pieces = piecesOf(typed);
    });
    for (size_t count = index.pieces.size(); count > (index.boxes.empty() ? 0 : 1);
         count = index.boxes.back().size()) {
        std::vector<CoordBox> level((count + kBoxesInBox - 1) / kBoxesInBox);
        for (size_t i = 0; i < count; ++i)
            level[i / kBoxesInBox].extend(index.boxes.empty() ? index.pieces[i].box : index.boxes.back()[i]);
        index.boxes.push_back(std::move(level));
    }
    voxels.index_ = std::make_shared<Index>(std::move(index));
    requireWorkable(voxels);
    return voxels;
}

CoordBox Voxels::activeBox() const {
    const openvdb::CoordBBox box = activeBoxOf(*alone_.storage().grids[0]);
    return box.empty() ? CoordBox() : CoordBox(fromVdb(box.min()), fromVdb(box.max()));
}

size_t Voxels::activeCount() const {
    return alone_.storage().grids[0]->activeVoxelCount();
}

size_t Voxels::memoryBytes() const {
    return alone_.storage().grids[0]->memUsage();
}

void Voxels::read(const VoxelBlock& block, VoxelLeaf& leaf) const {
    if (block.values == nullptr) return leaf.fill({block.fill, block.active[0] != 0}, layout_.width);
    leaf.active = block.active;
    if (layout_.type >= VoxelType::Bool) {
        for (int i = 0; i < kLeafVoxels; ++i) leaf.values[0][i] = valueIn(block, i, 0);
        return;
    }
    withStoredValues(layout_.type, block.values, [&](const auto* values) {
        if (layout_.width == 1) return void(std::copy_n(values, kLeafVoxels, leaf.values[0].begin()));
        for (int i = 0; i < kLeafVoxels; ++i) {
            for (int k = 0; k < 3; ++k) leaf.values[k][i] = static_cast<double>(values[3 * i + k]);
        }
    });
}

Filling Voxels::fillingOf(const CoordBox& voxels) const {
    if (index_->boxes.empty() || voxels.isEmpty()) return Filling::Background;
    if (block(voxels.min() + voxels.sizes() / 2).values != nullptr) return Filling::Varied;
    std::optional<VoxelState> common;
    double covered = 0;
    const auto isUniform = [&](const auto& self, size_t level, size_t place) -> bool {
        if (!index_->boxes[level][place].intersects(voxels)) return true;
        const size_t below = level == 0 ? index_->pieces.size() : index_->boxes[level - 1].size();
        for (size_t i = kBoxesInBox * place; i < std::min(below, kBoxesInBox * (place + 1)); ++i) {
            if (level > 0 && !self(self, level - 1, i)) return false;
            if (level > 0 || !index_->pieces[i].box.intersects(voxels)) continue;
            const VoxelPiece& piece = index_->pieces[i];
            if (!piece.tile || (common && common != piece.tile)) return false;
            common = piece.tile;
            covered += voxelsIn(piece.box.intersection(voxels));
        }
        return true;
    };
    if (!isUniform(isUniform, index_->boxes.size() - 1, 0)) return Filling::Varied;
    return !common ? Filling::Background : covered == voxelsIn(voxels) ? Filling::Uniform : Filling::Varied;
}

Voxels Voxels::relabelled(const VoxelLayout& layout) const {
    const openvdb::GridBase::Ptr copy = shallowCopy(*alone_.storage().grids[0]);
    applyLayout(layout, *copy);
    Voxels changed = *this;
    changed.layout_ = layout;
    changed.alone_ = setOf({copy});
    return changed;
}

}  // namespace vdbtools::detail
