#pragma once

// Any grid of numbers or vectors, for kernels that are free of OpenVDB's headers.

#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid_set.h"

namespace vdbtools {

enum class GridClass { Unknown, LevelSet, Fog, Staggered };

/// A bit for each voxel of a leaf, in the order of LeafValues.
using LeafMask = std::array<std::uint64_t, kLeafVoxels / 64>;

template <class Value>
using LeafOf = std::array<Value, kLeafVoxels>;

inline void setBit(LeafMask& mask, int index, bool on) {
    mask[index >> 6] |= std::uint64_t{on} << (index & 63);
}

/// A leaf, or a leaf's worth of a tile.
template <class Value>
struct VolumeBlock {
    const Value* values = nullptr;  ///< Null for a tile.
    LeafMask active{};
    Value fill;

    const Value& operator[](int index) const { return values != nullptr ? values[index] : fill; }
    bool isActive(int index) const { return (active[index >> 6] >> (index & 63) & 1) != 0; }
};

/// Which grid an empty name means, where several would do.
enum class Prefer { LevelSet, Others };

/// One grid of a set, seen as `float` or as `Vec3f`, whatever its own precision. Copies share their data.
template <class Value>
class Volume {
public:
    /// `purpose`, such as "a gradient", goes into the errors.
    /// @throws BadInput if there is no such grid, or several, or if its transform is not linear.
    Volume(const GridSet& grids, const std::string& name, std::string_view purpose,
           const Context& context = {}, Prefer prefer = Prefer::LevelSet);

    /// The set of this grid alone.
    const GridSet& alone() const { return alone_; }

    std::string name() const;
    GridClass gridClass() const { return class_; }
    const Eigen::Affine3d& indexToWorld() const { return indexToWorld_; }
    const Eigen::Affine3d& worldToIndex() const { return worldToIndex_; }
    Value background() const;

    CoordBox activeBox() const;
    std::vector<Coord> leafOrigins() const;
    std::vector<CoordBox> activeTiles() const;
    VolumeBlock<Value> block(const Coord& voxel) const;
    Value value(const Coord& voxel) const;

private:
    GridSet alone_;
    GridClass class_;
    Eigen::Affine3d indexToWorld_;
    Eigen::Affine3d worldToIndex_;
};

/// How a grid's vectors change with its transform.
enum class VectorKind { None, Covariant, Position };

/// Assembles a grid of `float`, `bool`, `Vec3f` or `Vec3` with a background of zero, from leaves and tiles
/// that any threads add, in any order.
template <class Value>
class VolumeBuilder {
public:
    /// Takes the transform of the first grid of `like`.
    explicit VolumeBuilder(const GridSet& like);

    /// @throws BadInput if OpenVDB cannot hold the transform.
    explicit VolumeBuilder(const Eigen::Affine3d& indexToWorld);

    ~VolumeBuilder();

    /// Inactive values are not read. A leaf that is all inactive, or all active and equal, is not kept as
    /// one.
    void addLeaf(const Coord& origin, const LeafOf<Value>& values, const LeafMask& active);

    /// Makes whole leaves active.
    void addTile(const CoordBox& voxels, const Value& value);

    GridSet finish(const std::string& name, GridClass gridClass = GridClass::Unknown,
                   VectorKind kind = VectorKind::None);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

class GridBuilder;

/// Finishes a level set of which only leaves were added, all round a closed surface: what they enclose is
/// inside.
Grid finishEnclosed(GridBuilder& builder);

}  // namespace vdbtools
