#pragma once

// The pictures that solids are cut into.

#include <cstring>

#include "vdbtools/core/parallel.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// A box of voxels that need not be cubes.
struct Frame {
    Vec3 corner;  ///< The lowest corner of voxel (0, 0, 0).
    Vec3 pitch;
    Coord size;
    /// From the frame's coordinates to the solid's, for one that has been turned or moved on the plate.
    Eigen::Isometry3d toSolid = Eigen::Isometry3d::Identity();

    /// Starts at the box's lowest corner.
    /// @throws TooLarge
    static Frame over(const Bounds& box, const Vec3& pitch);

    Vec3 centre(const Coord& voxel) const {
        return corner.array() + (voxel.cast<double>().array() + 0.5) * pitch.array();
    }

    bool operator==(const Frame& other) const {
        return corner == other.corner && pitch == other.pitch && size == other.size &&
               toSolid.matrix() == other.toSolid.matrix();
    }
};

inline constexpr std::uint8_t kFull = 255;
inline constexpr std::uint8_t kLit = 128;  ///< From this grey up, a pixel counts as material.

/// How much of each voxel is material, from 0 to kFull. Rows run along x, and follow each other along y.
/// They are padded with zeros to a multiple of 64, and their number to a multiple of 8.
class Layer {
public:
    Layer() = default;
    Layer(int width, int height)
        : width_(width),
          height_(height),
          stride_((width + 63) & -64),
          pixels_(stride_ * ((height + 7) & -8)) {}

    int width() const { return width_; }
    int height() const { return height_; }
    size_t stride() const { return stride_; }

    std::uint8_t* row(int y) { return pixels_.data() + stride_ * y; }
    const std::uint8_t* row(int y) const { return pixels_.data() + stride_ * y; }

    /// Zero beyond the edges.
    std::uint8_t at(int x, int y) const {
        return x >= 0 && y >= 0 && x < width_ && y < height_ ? row(y)[x] : 0;
    }

    /// With the padding.
    std::span<std::uint8_t> pixels() { return pixels_; }
    std::span<const std::uint8_t> pixels() const { return pixels_; }

    void clear() { std::ranges::fill(pixels_, 0); }

    /// In whole voxels.
    double material() const;

    /// Swaps x and y.
    Layer transposed() const;

private:
    int width_ = 0;
    int height_ = 0;
    size_t stride_ = 0;
    std::vector<std::uint8_t> pixels_;
};

/// The layers that are worked on together.
inline constexpr int kSlabLayers = 8;
using Slab = std::array<Layer, kSlabLayers>;

/// Gives a slab the frame's size, unless it has that.
void fitSlab(Slab& slab, const Frame& frame);

/// Eight pixels, of which the first is the lowest byte.
inline std::uint64_t eightPixels(const std::uint8_t* first) {
    std::uint64_t word = 0;
    std::memcpy(&word, first, sizeof word);
    return word;
}

}  // namespace vdbtools
