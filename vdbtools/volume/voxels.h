#pragma once

// A grid of any type of number or vector, read a leaf at a time as doubles. So the operators on volumes are
// written once, and are free of OpenVDB's headers.

#include "vdbtools/grid/volume.h"
#include "vdbtools/volume/voxel_space.h"

namespace vdbtools {

/// How vectors change when their grid is moved. OpenVDB calls them invariant, covariant, covariant
/// normalize, contravariant relative and contravariant absolute.
enum class VectorType { Invariant, Gradient, Normal, Velocity, Position };

namespace detail {

/// Halves are floats that are saved as halves. A mask's values are its active states.
enum class VoxelType { Float, Double, Int32, Int64, Bool, Mask };

inline constexpr double kGreatestHalf = 65504;

/// All that a grid is, but its voxels.
struct VoxelLayout {
    struct Notes;

    std::string name;
    VoxelSpace space;
    VoxelType type = VoxelType::Float;
    int width = 1;  ///< Or 3, for the first three types.
    Vec3 background = Vec3::Zero();
    GridClass gridClass = GridClass::Unknown;
    std::optional<VectorType> vectorType{};  ///< If the grid states one.
    bool half = false;
    std::shared_ptr<const Notes> notes{};  ///< Its other metadata.

    /// Whole numbers and masks are never interpolated.
    bool holdsLabels() const { return type > VoxelType::Double; }

    bool isLevelSet() const {
        return gridClass == GridClass::LevelSet && width == 1 && !holdsLabels() && background.x() > 0;
    }
    bool isStaggered() const { return gridClass == GridClass::Staggered && width == 3 && !holdsLabels(); }

    /// Where a component lies, from its voxel's centre. A staggered one is on the lower face.
    Vec3 offsetOf(int component) const {
        return isStaggered() ? Vec3(-Vec3::Unit(component) / 2) : Vec3::Zero();
    }

    /// For the steps on the way to a result: the same voxels, as plain numbers with no loss.
    VoxelLayout scratch() const {
        return {name, space, type == VoxelType::Float ? type : VoxelType::Double, width, background};
    }

    VoxelLayout on(VoxelSpace other) const {
        VoxelLayout moved = *this;
        moved.space = std::move(other);
        return moved;
    }
};

struct VoxelState {
    Vec3 value;
    bool active;

    bool operator==(const VoxelState& other) const { return active == other.active && value == other.value; }
};

inline constexpr LeafMask kNoVoxels{};
inline constexpr LeafMask kAllVoxels{~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL};

inline bool hasBit(const LeafMask& mask, int index) {
    return (mask[index >> 6] >> (index & 63) & 1) != 0;
}

/// A leaf's values, component by component.
struct VoxelLeaf {
    std::array<LeafOf<double>, 3> values;
    LeafMask active;

    void fill(const VoxelState& state, int width);

    void set(int index, const VoxelState& state, int width) {
        for (int k = 0; k < width; ++k) values[k][index] = state.value[k];
        active[index >> 6] &= ~(1ULL << (index & 63));
        setBit(active, index, state.active);
    }

    /// The components that the grid lacks are zero.
    VoxelState at(int index, int width) const {
        return {{values[0][index], width > 1 ? values[1][index] : 0, width > 1 ? values[2][index] : 0},
                hasBit(active, index)};
    }
};

/// A leaf as it is stored, or a leaf's worth of a tile.
struct VoxelBlock {
    const void* values = nullptr;  ///< Null for a tile.
    LeafMask active{};
    Vec3 fill = Vec3::Zero();
};

/// What a box of voxels holds, in rising order of the work that it makes.
enum class Filling { Background, Uniform, Varied };

/// A leaf, or a tile that is active or differs from the background.
struct VoxelPiece {
    CoordBox box;
    std::optional<VoxelState> tile{};
};

/// Immutable. Copies share their data.
class Voxels {
public:
    /// The first grid of a set. None if it holds points.
    /// @throws BadInput if its transform cannot be inverted, or if doubles cannot hold its whole numbers.
    static std::optional<Voxels> of(const GridSet& grids);

    const VoxelLayout& layout() const { return layout_; }
    const VoxelSpace& space() const { return layout_.space; }

    /// The set of this grid alone.
    const GridSet& alone() const { return alone_; }

    const std::vector<VoxelPiece>& pieces() const { return index_->pieces; }

    /// Round the pieces.
    CoordBox extent() const { return index_->boxes.empty() ? CoordBox() : index_->boxes.back()[0]; }
    CoordBox activeBox() const;
    size_t activeCount() const;
    size_t memoryBytes() const;

    VoxelBlock block(const Coord& voxel) const { return probe_(tree_, voxel); }
    double valueIn(const VoxelBlock& block, int index, int component) const;

    void read(const VoxelBlock& block, VoxelLeaf& leaf) const;
    void read(const Coord& origin, VoxelLeaf& leaf) const { read(block(origin), leaf); }

    /// It may take a box for varied that has a leaf in it.
    Filling fillingOf(const CoordBox& voxels) const;

    /// The same tree, with all of another layout but its type and its background.
    Voxels relabelled(const VoxelLayout& layout) const;

private:
    /// Each level has a box round every eight of the one below, and the first round every eight pieces.
    struct Index {
        std::vector<VoxelPiece> pieces;
        std::vector<std::vector<CoordBox>> boxes;
    };

    Voxels(VoxelLayout layout, GridSet alone) : layout_(std::move(layout)), alone_(std::move(alone)) {}

    VoxelLayout layout_;
    GridSet alone_;
    std::shared_ptr<const Index> index_;
    const void* tree_ = nullptr;
    VoxelBlock (*probe_)(const void* tree, const Coord& voxel) = nullptr;
};

/// Whether the first grid of a set holds numbers, vectors or a mask, and no points.
bool holdsVolume(const GridSet& grids);

/// Calls `use` with the values of a leaf that is no mask, as an array of their own type.
template <class Use>
decltype(auto) withStoredValues(VoxelType type, const void* values, const Use& use) {
    if (type == VoxelType::Float) return use(static_cast<const float*>(values));
    if (type == VoxelType::Double) return use(static_cast<const double*>(values));
    return type == VoxelType::Int32 ? use(static_cast<const std::int32_t*>(values))
                                    : use(static_cast<const std::int64_t*>(values));
}

inline double Voxels::valueIn(const VoxelBlock& block, int index, int component) const {
    if (block.values == nullptr) return block.fill[component];
    if (layout_.type >= VoxelType::Bool)
        return hasBit(*static_cast<const LeafMask*>(block.values), index) ? 1 : 0;
    return withStoredValues(layout_.type, block.values, [&](const auto* values) {
        return static_cast<double>(values[index * layout_.width + component]);
    });
}

/// Assembles a grid from leaves and tiles that any threads add, in any order. Whole types take the nearest
/// number that they hold.
class VoxelBuilder {
public:
    explicit VoxelBuilder(VoxelLayout layout);
    VoxelBuilder(VoxelBuilder&&) noexcept;
    ~VoxelBuilder();

    /// One whose voxels are all alike becomes a tile.
    void addLeaf(const Coord& origin, const VoxelLeaf& leaf);

    /// Of whole leaves.
    void addTile(const CoordBox& voxels, const VoxelState& state);

    /// If halves cannot hold the values, it warns, and the grid is not saved as halves.
    Voxels finish(const Context& context);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace detail
}  // namespace vdbtools
