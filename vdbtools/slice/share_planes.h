#pragma once

#include "vdbtools/slice/paint.h"

namespace vdbtools::detail {

struct ShareSample {
    MaterialShares shares;
    float beyond;  ///< The distance from the surface, less the paint's depth.

    ShareSample towards(const ShareSample& other, float amount) const {
        return {shares + amount * (other.shares - shares), beyond + amount * (other.beyond - beyond)};
    }
};

/// A paint at the corners of cells that are a slab high, where they have material near the surface. On a
/// PolyJet a cell is about a cube.
class SharePlanes {
public:
    static constexpr int kColumns = 4;
    static constexpr int kRows = 2;

    SharePlanes(const Paint& paint, Body& body, const Frame& frame, const Context& context);

    /// To the slab that begins at layer `first`, and has those lit pixels.
    void advance(int first, std::span<const Runs> lit, const Context& context);

    // These take a lit voxel of that slab.

    /// The number of the material that fills its cell, or zero if several share it.
    std::uint8_t onlyMaterialAt(int x, int y) const { return only_[cellOf(x, y)]; }

    /// Where its row enters and leaves its cell, which has several materials.
    std::array<ShareSample, 2> sidesAt(int x, int y, int layer) const;

    ShareSample at(int x, int y, int layer) const;

private:
    /// Samples at some of the corners at one height.
    struct Plane {
        std::vector<std::uint32_t> slots;  ///< For each corner: from 1, or 0 if it has no sample.
        std::vector<ShareSample> samples;

        const ShareSample& at(size_t corner) const { return samples[slots[corner] - 1]; }
    };

    /// A cell has the number of its first corner.
    size_t cellOf(int x, int y) const { return y / kRows * stride_ + x / kColumns; }
    std::array<size_t, 4> cornersOf(size_t cell) const {
        return {cell, cell + 1, cell + stride_, cell + stride_ + 1};
    }
    Vec3 placeOf(size_t corner, double layer) const;

    Indices cellsToSample(std::span<const Runs> lit);
    void sample(const Indices& cells, int layer, Plane& plane, const Context& context) const;
    std::uint8_t onlyMaterialIn(size_t cell) const;

    const Paint& paint_;
    Frame frame_;
    std::optional<TriangleTree> surface_;
    size_t stride_;
    int first_ = 0;
    std::array<Plane, 2> planes_;
    std::vector<std::uint8_t> only_;
};

}  // namespace vdbtools::detail
