#pragma once

// A volume's values between its voxels, and in boxes that cross its leaves.

#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

/// A cubic one is kept within the eight nearest voxels' values, so it makes no new extremes.
enum class Interpolation { Nearest, Linear, Cubic };

struct SampledNumber {
    double value;
    bool active;  ///< Whether any of the nearest voxels that count for it is.
};

/// Reads a volume for one thread, and remembers the blocks that it has lately seen.
class VoxelSampler {
public:
    explicit VoxelSampler(const Voxels& voxels) : voxels_(voxels) {}

    const VoxelBlock& block(const Coord& voxel) {
        const int slot = (voxel.x() & 24) << 1 | (voxel.y() & 24) >> 1 | (voxel.z() & 24) >> 3;
        const Coord origin = alignDown(voxel, kLeafSize);
        if ((known_ >> slot & 1) == 0 || origins_[slot] != origin) {
            known_ |= 1ULL << slot;
            origins_[slot] = origin;
            blocks_[slot] = voxels_.block(origin);
        }
        return *blocks_[slot];
    }

    VoxelState state(const Coord& voxel);

    /// One component at a place in index space. A staggered one is taken from its own faces, and labels
    /// always from the nearest voxel.
    SampledNumber component(const Vec3& index, int component, Interpolation how);

    /// All components at one place.
    VoxelState at(const Vec3& index, Interpolation how);

private:
    /// The values of a cube of voxels, with z running fastest. Of a cube of eight, it returns a bit for each
    /// that is active.
    template <int Side>
    std::uint64_t gather(const Coord& low, int component,
                         std::array<double, size_t{Side} * Side * Side>& values);

    const Voxels& voxels_;
    std::uint64_t known_ = 0;
    std::array<Coord, 64> origins_;
    std::array<std::optional<VoxelBlock>, 64> blocks_;
};

/// A dense copy of a box of voxels, with z running fastest.
struct VoxelPatch {
    VoxelPatch(const Voxels& voxels, const CoordBox& wanted, bool withValues = true);

    int indexOf(const Coord& voxel) const { return (voxel - box.min()).dot(strides); }

    VoxelState at(int index) const;

    CoordBox box;
    Coord strides;
    int width;  ///< Zero if it has the active states alone.
    std::array<Buffer<double>, 3> values;
    Buffer<std::uint8_t> active;
};

/// The commonest of some states. Of two that are as common, an active one wins, and then the lesser.
VoxelState commonestOf(std::vector<VoxelState>& states);

}  // namespace vdbtools::detail
