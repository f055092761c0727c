#include "vdbtools/grid/volume.h"

#include <fmt/format.h>
#include <openvdb/tools/SignedFloodFill.h>
#include <tbb/enumerable_thread_specific.h>

#include "vdbtools/core/bits.h"
#include "vdbtools/core/error.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/vdb_set.h"

namespace vdbtools {
namespace {

template <class Value>
using VdbValue = std::conditional_t<std::is_same_v<Value, Vec3f>, openvdb::Vec3s,
                                    std::conditional_t<std::is_same_v<Value, Vec3>, openvdb::Vec3d, Value>>;

template <class Value>
using VdbGrid = openvdb::Grid<typename openvdb::tree::Tree4<VdbValue<Value>, 5, 4, 3>::Type>;

template <class Value>
VdbValue<Value> toVdbValue(const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
        return value;
    } else {
        return {value.x(), value.y(), value.z()};
    }
}

float fromVdbValue(float value) {
    return value;
}

Vec3f fromVdbValue(const openvdb::Vec3s& value) {
    return Vec3f(value.asPointer());
}

template <class Value>
const VdbGrid<Value>& firstGrid(const GridSet& grids) {
    return static_cast<const VdbGrid<Value>&>(*grids.storage().grids[0]);
}

/// A copy of another type, whose values are `convert(value, active)`.
template <class Target, class Source, class Convert>
typename Target::Ptr convertedGrid(const Source& source, const Convert& convert) {
    using TargetLeaf = typename Target::TreeType::LeafNodeType;
    typename Target::Ptr target = newGrid<Target>();
    static_cast<openvdb::MetaMap&>(*target) = source;
    target->setTransform(sharedTransform(source));
    target->tree().root().setBackground(convert(source.background(), false), false);
    forTiles(source, [&](const openvdb::Coord& origin, int level, const auto& value, bool active) {
        target->tree().addTile(level, origin, convert(value, active), active);
    });
    const auto leaves = leavesOf(source);
    std::vector<std::unique_ptr<TargetLeaf>> copies(leaves.size());
    forEach(leaves.size(), 64, [&](size_t i) {
        copies[i] = std::make_unique<TargetLeaf>(leaves[i]->origin());
        copies[i]->setValueMask(leaves[i]->getValueMask());
        auto* values = copies[i]->buffer().data();
        for (int voxel = 0; voxel < kLeafVoxels; ++voxel)
            values[voxel] = convert(leaves[i]->getValue(voxel), leaves[i]->isValueOn(voxel));
    });
    for (std::unique_ptr<TargetLeaf>& copy : copies) target->tree().addLeaf(copy.release());
    return target;
}

template <class GridType>
std::optional<std::pair<double, double>> rangeOfActive(const GridType& grid) {
    using Span = Eigen::AlignedBox<double, 1>;
    const auto extend = [](Span& span, auto value) {
        if (std::isfinite(static_cast<double>(value)))
            span.extend(Span::VectorType(static_cast<double>(value)));
    };
    Span whole;
    forTiles(grid, [&](const openvdb::Coord&, int, auto value, bool active) {
        if (active) extend(whole, value);
    });
    const auto leaves = leavesOf(grid);
    for (const Span& part : mapChunks<Span>(leaves.size(), 256, [&](Range chunk) {
             Span span;
             for (const size_t i : chunk) {
                 if constexpr (std::is_floating_point_v<typename GridType::ValueType>) {
                     // Eight values at a time, where all of them count.
                     using Row = Eigen::Array<typename GridType::ValueType, kLeafSize, 1>;
                     const auto* values = leaves[i]->buffer().data();
                     LeafMask left = detail::maskOf(*leaves[i]);
                     Row least = Row::Constant(HUGE_VAL);
                     Row greatest = -least;
                     Row sum = Row::Zero();
                     for (int row = 0; row < kLeafVoxels; row += kLeafSize) {
                         if ((~left[row / 64] >> row % 64 & 0xFF) != 0) continue;
                         left[row / 64] ^= 0xFFULL << row % 64;
                         least = least.min(Row::Map(values + row));
                         greatest = greatest.max(Row::Map(values + row));
                         sum += Row::Map(values + row);
                     }
                     if (std::isfinite(sum.sum())) {
                         extend(span, least.minCoeff());
                         extend(span, greatest.maxCoeff());
                         detail::forSetBits(left, [&](size_t voxel) { extend(span, values[voxel]); });
                         continue;
                     }
                 }
                 for (auto value = leaves[i]->cbeginValueOn(); value; ++value) extend(span, *value);
             }
             return span;
         })) {
        whole.extend(part);
    }
    if (whole.isEmpty()) return std::nullopt;
    return std::pair(whole.min()[0], whole.max()[0]);
}

openvdb::FloatGrid::Ptr floatsOfMask(const openvdb::GridBase& grid) {
    openvdb::FloatGrid::Ptr floats;
    grid.apply<openvdb::TypeList<openvdb::BoolGrid, openvdb::MaskGrid>>([&](const auto& mask) {
        const bool byValue = rangeOfActive(mask).value_or(std::pair(1.0, 1.0)).second > 0;
        floats = convertedGrid<openvdb::FloatGrid>(
            mask, [&](bool value, bool active) { return (byValue ? value : active) ? 1.0F : 0.0F; });
    });
    // OpenVDB's masks of a level set's interior keep its class.
    floats->setGridClass(openvdb::GRID_FOG_VOLUME);
    return floats;
}

constexpr std::array<openvdb::GridClass, 4> kVdbClasses{openvdb::GRID_UNKNOWN, openvdb::GRID_LEVEL_SET,
                                                        openvdb::GRID_FOG_VOLUME, openvdb::GRID_STAGGERED};

}  // namespace

GridClass detail::classOf(const openvdb::GridBase& grid) {
    return static_cast<GridClass>(std::ranges::find(kVdbClasses, grid.getGridClass()) - kVdbClasses.begin());
}

openvdb::CoordBBox detail::activeBoxOf(const openvdb::GridBase& grid) {
    openvdb::CoordBBox box;
    const bool known =
        grid.apply<openvdb::TypeList<openvdb::FloatGrid, openvdb::Vec3SGrid>>([&](const auto& typed) {
            forTiles(typed, [&](const openvdb::Coord& origin, int level, const auto&, bool active) {
                if (active) box.expand(origin, kTileSides[level]);
            });
            for (const auto* leaf : leavesOf(typed)) {
                // A bit for each x, for each y and for each z that has an active voxel.
                const LeafMask active = maskOf(*leaf);
                std::array<std::uint8_t, 3> seen{};
                std::uint64_t plane = 0;
                for (int x = 0; x < kLeafSize; ++x) {
                    seen[0] |= int{active[x] != 0} << x;
                    plane |= active[x];
                }
                for (int y = 0; y < kLeafSize; ++y, plane >>= 8) {
                    seen[1] |= int{(plane & 0xFF) != 0} << y;
                    seen[2] |= plane & 0xFF;
                }
                if (seen[0] == 0) continue;
                box.expand(leaf->origin().offsetBy(std::countr_zero(seen[0]), std::countr_zero(seen[1]),
                                                   std::countr_zero(seen[2])));
                box.expand(leaf->origin().offsetBy(7 - std::countl_zero(seen[0]),
                                                   7 - std::countl_zero(seen[1]),
                                                   7 - std::countl_zero(seen[2])));
            }
        });
    return known ? box : grid.evalActiveVoxelBoundingBox();
}

std::optional<std::pair<double, double>> activeRange(const openvdb::GridBase& grid) {
    std::optional<std::pair<double, double>> range;
    grid.apply<openvdb::NumericGridTypes>([&](const auto& typed) { range = rangeOfActive(typed); });
    return range;
}

openvdb::FloatGrid::ConstPtr asFloats(const openvdb::GridBase::ConstPtr& grid) {
    if (contentOf(*grid) == GridContent::Mask) return floatsOfMask(*grid);
    openvdb::FloatGrid::ConstPtr floats = openvdb::gridConstPtrCast<openvdb::FloatGrid>(grid);
    grid->apply<openvdb::IntegerGridTypes::Append<openvdb::DoubleGrid>>([&](const auto& typed) {
        floats = convertedGrid<openvdb::FloatGrid>(
            typed, [](auto value, bool) { return static_cast<float>(value); });
    });
    return floats;
}

openvdb::Vec3SGrid::ConstPtr asVectors(const openvdb::GridBase::ConstPtr& grid) {
    openvdb::Vec3SGrid::ConstPtr vectors = openvdb::gridConstPtrCast<openvdb::Vec3SGrid>(grid);
    grid->apply<openvdb::TypeList<openvdb::Vec3DGrid, openvdb::Vec3IGrid>>([&](const auto& typed) {
        vectors = convertedGrid<openvdb::Vec3SGrid>(
            typed, [](const auto& value, bool) { return openvdb::Vec3s(value); });
    });
    return vectors;
}

Eigen::Affine3d indexToWorldOf(const openvdb::GridBase& grid) {
    const openvdb::FloatGrid::Ptr empty = newGrid<openvdb::FloatGrid>();
    empty->tree().root().setBackground(1, false);
    empty->setName(grid.getName());
    empty->setTransform(sharedTransform(grid));
    return fromVdb(empty).indexToWorld();
}

openvdb::math::Transform::Ptr transformOf(const Eigen::Affine3d& indexToWorld) {
    const double size = indexToWorld(0, 0);
    if (!indexToWorld.matrix().allFinite()) throw BadInput("the grid's transform is not finite");
    // GridBuilder can make cubic voxels of any size.
    if (size > 0 && indexToWorld.linear() == size * Eigen::Matrix3d::Identity())
        return sharedTransform(toVdb(GridBuilder(Lattice{indexToWorld.translation(), size}, 1).finish()));
    try {
        // OpenVDB multiplies rows by matrices, so Eigen's columns are its rows.
        return openvdb::math::Transform::createLinearTransform(openvdb::Mat4d(indexToWorld.data()));
    } catch (const openvdb::Exception&) {
        const Vec3 sides = indexToWorld.linear().colwise().norm();
        throw BadInput(
            fmt::format("OpenVDB cannot hold voxels as small or as flat as {:.3g} by {:.3g} by {:.3g}",
                        sides.x(), sides.y(), sides.z()));
    }
}

Grid finishEnclosed(GridBuilder& builder) {
    Grid grid = builder.finish();
    // Nothing else has seen the grid yet.
    openvdb::tools::signedFloodFill(std::const_pointer_cast<openvdb::FloatGrid>(grid.storage().grid)->tree());
    return grid;
}

template <class Value>
Volume<Value>::Volume(const GridSet& grids, const std::string& name, std::string_view purpose,
                      const Context& context, Prefer prefer) {
    constexpr bool kScalars = std::is_same_v<Value, float>;
    const GridContent wanted = kScalars ? GridContent::Scalars : GridContent::Vectors;
    openvdb::GridBase::ConstPtr grid =
        grids.storage().grids[chooseGrid(grids, name, wanted, purpose, prefer, context)];
    indexToWorld_ = indexToWorldOf(*grid);
    worldToIndex_ = indexToWorld_.inverse();
    if (!grid->isType<VdbGrid<Value>>()) {
        context.requireMemory(grid->baseTree().leafCount() * kLeafBytes * (kScalars ? 1 : 3), purpose);
        grid = kScalars ? openvdb::GridBase::ConstPtr(asFloats(grid)) : asVectors(grid);
    }
    class_ = detail::classOf(*grid);
    alone_ = setOf({grid});
}

template <class Value>
std::string Volume<Value>::name() const {
    return firstGrid<Value>(alone_).getName();
}

template <class Value>
Value Volume<Value>::background() const {
    return fromVdbValue(firstGrid<Value>(alone_).background());
}

template <class Value>
CoordBox Volume<Value>::activeBox() const {
    const openvdb::CoordBBox box = detail::activeBoxOf(*alone_.storage().grids[0]);
    return box.empty() ? CoordBox() : CoordBox(fromVdb(box.min()), fromVdb(box.max()));
}

template <class Value>
std::vector<Coord> Volume<Value>::leafOrigins() const {
    std::vector<Coord> origins;
    for (const auto* leaf : leavesOf(firstGrid<Value>(alone_))) origins.push_back(fromVdb(leaf->origin()));
    return origins;
}

template <class Value>
std::vector<CoordBox> Volume<Value>::activeTiles() const {
    std::vector<CoordBox> tiles;
    forTiles(firstGrid<Value>(alone_),
             [&](const openvdb::Coord& origin, int level, const auto&, bool active) {
                 if (active) tiles.push_back(cubeAt(fromVdb(origin), kTileSides[level]));
             });
    return tiles;
}

template <class Value>
VolumeBlock<Value> Volume<Value>::block(const Coord& voxel) const {
    static_assert(sizeof(Value) == sizeof(VdbValue<Value>));
    const auto& root = firstGrid<Value>(alone_).tree().root();
    VolumeBlock<Value> block;
    VdbValue<Value> fill = root.background();
    if (const auto* leaf = root.probeConstLeaf(toVdb(voxel))) {
        block.values = reinterpret_cast<const Value*>(leaf->buffer().data());
        block.active = detail::maskOf(*leaf);
    } else if (root.probeValue(toVdb(voxel), fill)) {
        block.active.fill(~std::uint64_t{0});
    }
    block.fill = fromVdbValue(fill);
    return block;
}

template <class Value>
Value Volume<Value>::value(const Coord& voxel) const {
    return fromVdbValue(firstGrid<Value>(alone_).tree().root().getValue(toVdb(voxel)));
}

template class Volume<float>;
template class Volume<Vec3f>;

template <class Value>
struct VolumeBuilder<Value>::Parts {
    using Leaf = typename VdbGrid<Value>::TreeType::LeafNodeType;
    struct Share {
        std::vector<std::unique_ptr<Leaf>> leaves;
        std::vector<std::pair<CoordBox, Value>> tiles;
    };

    typename VdbGrid<Value>::Ptr grid = newGrid<VdbGrid<Value>>();
    tbb::enumerable_thread_specific<Share> shares;
};

template <class Value>
VolumeBuilder<Value>::VolumeBuilder(const GridSet& like) : parts_(std::make_unique<Parts>()) {
    parts_->grid->setTransform(sharedTransform(*like.storage().grids[0]));
}

template <class Value>
VolumeBuilder<Value>::VolumeBuilder(const Eigen::Affine3d& indexToWorld) : parts_(std::make_unique<Parts>()) {
    parts_->grid->setTransform(transformOf(indexToWorld));
}

template <class Value>
VolumeBuilder<Value>::~VolumeBuilder() = default;

template <class Value>
void VolumeBuilder<Value>::addLeaf(const Coord& origin, const LeafOf<Value>& values, const LeafMask& active) {
    typename Parts::Leaf::NodeMaskType mask;
    for (size_t word = 0; word < active.size(); ++word)
        mask.template getWord<std::uint64_t>(word) = active[word];
    if (mask.isOff()) return;
    if (mask.isOn() && std::equal(values.begin() + 1, values.end(), values.begin()))
        return addTile(cubeAt(origin, kLeafSize), values[0]);
    auto leaf = std::make_unique<typename Parts::Leaf>(toVdb(origin), parts_->grid->background());
    leaf->setValueMask(mask);
    for (auto bit = mask.beginOn(); bit; ++bit) leaf->setValueOnly(bit.pos(), toVdbValue(values[bit.pos()]));
    parts_->shares.local().leaves.push_back(std::move(leaf));
}

template <class Value>
void VolumeBuilder<Value>::addTile(const CoordBox& voxels, const Value& value) {
    if (!voxels.isEmpty()) parts_->shares.local().tiles.emplace_back(voxels, value);
}

template <class Value>
GridSet VolumeBuilder<Value>::finish(const std::string& name, GridClass gridClass, VectorKind kind) {
    VdbGrid<Value>& grid = *parts_->grid;
    for (typename Parts::Share& share : parts_->shares) {
        for (const auto& [box, value] : share.tiles)
            grid.tree().root().fill({toVdb(box.min()), toVdb(box.max())}, toVdbValue(value), true);
        for (auto& leaf : share.leaves) grid.tree().addLeaf(leaf.release());
    }
    parts_->shares.clear();
    grid.setName(name);
    if (gridClass != GridClass::Unknown) grid.setGridClass(kVdbClasses[static_cast<size_t>(gridClass)]);
    if (kind != VectorKind::None)
        grid.setVectorType(kind == VectorKind::Position ? openvdb::VEC_CONTRAVARIANT_ABSOLUTE
                                                        : openvdb::VEC_COVARIANT);
    return setOf({parts_->grid});
}

template class VolumeBuilder<bool>;
template class VolumeBuilder<float>;
template class VolumeBuilder<Vec3f>;
template class VolumeBuilder<Vec3>;

}  // namespace vdbtools
