#pragma once

#include <memory>
#include <optional>

#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// What a grid holds at one place: a leaf, or a tile of one value.
struct Block {
    const float* values = nullptr;  ///< The leaf's, in the order of LeafValues; null for a tile.
    float fill = 0;                 ///< The tile's value.
    int size = kLeafSize;           ///< Its side in voxels. It is aligned to that.
};

/// Whether a value counts as material. NaN does not.
inline bool isInside(float value) {
    return value <= 0;
}

/// An immutable OpenVDB float grid, negative inside, with a positive background. Copies share their data.
/// This header is free of OpenVDB's, which are slow to compile: grid/vdb.h gives the grid itself.
class Grid {
public:
    struct Storage;
    explicit Grid(std::shared_ptr<const Storage> storage) : storage_(std::move(storage)) {}
    const Storage& storage() const { return *storage_; }

    /// Whether there is no copy, so that whoever was handed this one may change its data.
    bool isSole() const { return storage_.use_count() == 1; }

    const Eigen::Affine3d& indexToWorld() const;
    double voxelSize() const;  ///< The shortest side, if the voxels are not cubes.
    float background() const;
    std::size_t activeVoxelCount() const;

    /// None if the grid is turned or mirrored, or its voxels are not cubes.
    std::optional<Lattice> lattice() const;

    /// In the world, round all leaves; empty if there are none.
    Bounds leafBounds() const;

    std::vector<Coord> leafOrigins() const;
    std::vector<CoordBox> insideTiles() const;
    Block block(const Coord& voxel) const;
    float value(const Coord& voxel) const;

    /// Whether it is a leaf or part of a tile.
    LeafValues leafValues(const Coord& origin) const;

    /// Writes the values of any box of voxels, with z running fastest.
    void copyBox(const CoordBox& voxels, float* values) const;

    /// The trilinear interpolant at a world position.
    double sample(const Vec3& position) const;

private:
    std::shared_ptr<const Storage> storage_;
};

}  // namespace vdbtools
