#pragma once

#include <cstring>

#include <numeric>

#include "vdbtools/core/attributes.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools::detail {

/// A weighted mean of a few rows. The weights add up to one.
struct Stencil {
    static constexpr int kMost = 8;

    int count = 0;
    std::array<std::uint32_t, kMost> rows;
    std::array<float, kMost> weights;

    static Stencil of(size_t row) { return {1, {static_cast<std::uint32_t>(row)}, {1}}; }

    /// The row that weighs most, which gives whole numbers.
    std::uint32_t nearest() const {
        return rows[std::max_element(weights.begin(), weights.begin() + count) - weights.begin()];
    }

    void add(size_t row, float weight) {
        rows[count] = row;
        weights[count++] = weight;
    }

    void normalise() { divideBy(std::accumulate(weights.begin(), weights.begin() + count, 0.0F)); }

    void divideBy(float sum) {
        const float scale = 1 / sum;
        for (int i = 0; i < count; ++i) weights[i] *= scale;
    }

    /// Sets one row of `to`, which has the type and the width of `from`.
    void apply(const Attribute& from, Attribute& to, size_t row) const {
        if (count == 1 || from.isWhole()) {
            std::memcpy(to.row(row), from.row(nearest()), from.rowBytes());
        } else if (from.type() == NumberType::Float && from.width() == 3) {
            mix<float, 3>(from, to.numbers<float>(row));
        } else if (from.type() == NumberType::Float) {
            mix<float>(from, to.numbers<float>(row));
        } else {
            mix<double>(from, to.numbers<double>(row));
        }
    }

    void apply(const Attributes& from, Attributes& to, size_t row) const {
        for (size_t k = 0; k < from.size(); ++k) apply(from[k], to[k], row);
    }

private:
    /// As differences from the first row, so that equal rows give exactly their value.
    template <class Real, int kStep = 1>
    void mix(const Attribute& from, Real* to) const {
        for (int first = 0; first < from.width(); first += kStep) {
            const Real* base = from.numbers<Real>(rows[0]) + first;
            std::array<Real, kStep> sum{};
            for (int i = 1; i < count; ++i) {
                const Real* other = from.numbers<Real>(rows[i]) + first;
                for (int k = 0; k < kStep; ++k) sum[k] += weights[i] * (other[k] - base[k]);
            }
            for (int k = 0; k < kStep; ++k) to[first + k] = base[k] + sum[k];
        }
    }
};

/// Some voxels of a leaf, numbered on from `first`.
struct NumberedVoxels {
    LeafMask mask{};
    std::array<std::uint16_t, kLeafSize> before{};  ///< How many are in the earlier words.
    size_t first = 0;

    /// Once the mask is set. Returns the number after its last.
    size_t numberFrom(size_t start) {
        for (size_t word = 1; word < mask.size(); ++word)
            before[word] = before[word - 1] + std::popcount(mask[word - 1]);
        first = start;
        return first + before.back() + std::popcount(mask.back());
    }

    bool has(int voxel) const { return (mask[voxel >> 6] >> (voxel & 63) & 1) != 0; }

    size_t numberOf(int voxel) const {
        return first + before[voxel >> 6] +
               std::popcount(mask[voxel >> 6] & ((std::uint64_t{1} << (voxel & 63)) - 1));
    }
};

/// The colour at some weights of a triangle's corners. `colours` is `Cd`.
inline std::optional<Vec3f> textureAt(const Attribute& colours, size_t triangle, const Vec3f& weights) {
    return colours.texturing ? colours.texturing->at(triangle, weights) : std::nullopt;
}

}  // namespace vdbtools::detail
