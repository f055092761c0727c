#include <fmt/format.h>
#include <tbb/enumerable_thread_specific.h>

#include "vdbtools/core/bits.h"
#include "vdbtools/volume/vdb_voxels.h"

namespace vdbtools::detail {
namespace {

template <class Number>
Number nearestStored(double value) {
    if constexpr (std::is_same_v<Number, bool>) {
        return value != 0;
    } else if constexpr (std::is_integral_v<Number>) {
        using Limits = std::numeric_limits<Number>;
        if (value >= static_cast<double>(Limits::max())) return Limits::max();
        return value > Limits::min() ? static_cast<Number>(std::llround(value))
               : value < 0           ? Limits::min()
                                     : 0;
    } else {
        return static_cast<Number>(value);
    }
}

template <class Value>
Value storedValueOf(const Vec3& value) {
    using Number = typename openvdb::VecTraits<Value>::ElementType;
    if constexpr (std::is_arithmetic_v<Value>) {
        return nearestStored<Value>(value.x());
    } else {
        return {nearestStored<Number>(value.x()), nearestStored<Number>(value.y()),
                nearestStored<Number>(value.z())};
    }
}

template <class Leaf>
void storeValues(const VoxelLeaf& from, int width, Leaf& to) {
    using Number = typename openvdb::VecTraits<typename Leaf::ValueType>::ElementType;
    if constexpr (std::is_same_v<Number, bool>) {
        for (int word = 0; word < kLeafVoxels / 64; ++word)
            to.buffer().data()[word] =
                bitsWhere([&](int bit) { return from.values[0][64 * word + bit] != 0; });
    } else {
        auto* numbers = reinterpret_cast<Number*>(to.buffer().data());
        if (width == 1) std::ranges::transform(from.values[0], numbers, nearestStored<Number>);
        for (int i = 0; i < kLeafVoxels && width == 3; ++i) {
            for (int k = 0; k < 3; ++k) numbers[3 * i + k] = nearestStored<Number>(from.values[k][i]);
        }
    }
}

bool isBeyondHalves(double value) {
    return std::abs(value) > kGreatestHalf && std::isfinite(value);
}

}  // namespace

struct VoxelBuilder::Parts {
    struct Share {
        std::vector<void*> leaves;  ///< Of the grid's type. They are owned here until the tree takes them.
        std::vector<std::pair<CoordBox, VoxelState>> tiles;
        bool beyondHalves = false;
    };

    VoxelLayout layout;
    tbb::enumerable_thread_specific<Share> shares{};
};

VoxelBuilder::VoxelBuilder(VoxelLayout layout) : parts_(new Parts{std::move(layout)}) {}

VoxelBuilder::VoxelBuilder(VoxelBuilder&&) noexcept = default;

VoxelBuilder::~VoxelBuilder() {
    if (!parts_) return;
    withGridType(parts_->layout, [&]<class GridType>(std::type_identity<GridType>) {
        for (const Parts::Share& share : parts_->shares) {
            for (void* leaf : share.leaves)
                delete static_cast<typename GridType::TreeType::LeafNodeType*>(leaf);
        }
    });
}

void VoxelBuilder::addLeaf(const Coord& origin, const VoxelLeaf& leaf) {
    const VoxelLayout& layout = parts_->layout;
    const std::span components(leaf.values.data(), layout.width);
    const auto isFlat = [&](const LeafOf<double>& values) {
        return std::ranges::all_of(values, [&](double value) {
            return layout.type == VoxelType::Float
                       ? static_cast<float>(value) == static_cast<float>(values[0])
                       : value == values[0];
        });
    };
    if ((leaf.active == kAllVoxels || leaf.active == kNoVoxels) && std::ranges::all_of(components, isFlat))
        return addTile(cubeAt(origin, kLeafSize), leaf.at(0, layout.width));
    Parts::Share& share = parts_->shares.local();
    for (const LeafOf<double>& values : components)
        share.beyondHalves =
            share.beyondHalves || (layout.half && std::ranges::any_of(values, isBeyondHalves));
    withGridType(layout, [&]<class GridType>(std::type_identity<GridType>) {
        using Leaf = typename GridType::TreeType::LeafNodeType;
        void*& slot = share.leaves.emplace_back();
        auto* made = new Leaf(openvdb::PartialCreate(), toVdb(origin));
        slot = made;
        made->allocate();
        storeValues(leaf, layout.width, *made);
        for (size_t word = 0; word < leaf.active.size(); ++word) {
            // A mask's values are its states, so a voxel stays active only if it is true.
            std::uint64_t& bits = made->getValueMask().template getWord<std::uint64_t>(word);
            bits = layout.type == VoxelType::Mask ? bits & leaf.active[word] : leaf.active[word];
        }
    });
}

void VoxelBuilder::addTile(const CoordBox& voxels, const VoxelState& state) {
    const VoxelLayout& layout = parts_->layout;
    const bool active = state.active && (layout.type != VoxelType::Mask || state.value.x() != 0);
    if (!active && (layout.type == VoxelType::Mask ||
                    state.value.head(layout.width) == layout.background.head(layout.width)))
        return;
    Parts::Share& share = parts_->shares.local();
    share.tiles.emplace_back(voxels, state);
    share.beyondHalves = share.beyondHalves || std::ranges::any_of(state.value, isBeyondHalves);
}

Voxels VoxelBuilder::finish(const Context& context) {
    VoxelLayout& layout = parts_->layout;
    if (layout.half && !layout.holdsLabels() &&
        std::ranges::any_of(parts_->shares, &Parts::Share::beyondHalves)) {
        context.warn(fmt::format("grid '{}' is no longer saved as halves, which hold no more than {}",
                                 layout.name, kGreatestHalf));
        layout.half = false;
    }
    openvdb::GridBase::Ptr made;
    withGridType(layout, [&]<class GridType>(std::type_identity<GridType>) {
        using Value = typename GridType::ValueType;
        const typename GridType::Ptr grid = newGrid<GridType>();
        auto& root = grid->tree().root();
        root.setBackground(storedValueOf<Value>(layout.background), false);
        for (Parts::Share& share : parts_->shares) {
            for (const auto& [box, state] : share.tiles)
                root.fill({toVdb(box.min()), toVdb(box.max())}, storedValueOf<Value>(state.value),
                          state.active);
            for (void*& leaf : share.leaves)
                root.addLeaf(
                    static_cast<typename GridType::TreeType::LeafNodeType*>(std::exchange(leaf, nullptr)));
        }
        made = grid;
    });
    parts_->shares.clear();
    applyLayout(layout, *made);
    return Voxels::of(setOf({made})).value();
}

}  // namespace vdbtools::detail
