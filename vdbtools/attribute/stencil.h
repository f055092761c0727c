#pragma once

#include <cstring>

#include "vdbtools/core/attributes.h"

namespace vdbtools::detail {

/// A weighted mean of a few rows. The weights add up to one, but some may be negative.
struct Stencil {
    static constexpr int kMost = 8;

    int count = 0;
    int nearest = 0;  ///< The entry that gives whole numbers.
    std::array<std::uint32_t, kMost> rows;
    std::array<float, kMost> weights;

    static Stencil of(size_t row) { return {1, 0, {static_cast<std::uint32_t>(row)}, {1}}; }

    void add(size_t row, float weight) {
        if (count > 0 && weight > weights[nearest]) nearest = count;
        rows[count] = row;
        weights[count++] = weight;
    }

    void normalise() {
        float sum = 0;
        for (int i = 0; i < count; ++i) sum += weights[i];
        for (int i = 0; i < count; ++i) weights[i] /= sum;
    }

    /// Sets one row of `to`, which has the type and the width of `from`. It stays within the range of the
    /// rows.
    void apply(const Attribute& from, Attribute& to, size_t row) const {
        if (count == 1 || from.isWhole()) {
            std::memcpy(to.row(row), from.row(rows[nearest]), from.rowBytes());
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
    template <class Real>
    void mix(const Attribute& from, Real* to) const {
        const Real* all = from.numbers<Real>();
        const size_t width = from.width();
        for (size_t k = 0; k < width; ++k) {
            Real least = all[rows[0] * width + k];
            Real greatest = least;
            Real sum = 0;
            for (int i = 0; i < count; ++i) {
                const Real value = all[rows[i] * width + k];
                sum += weights[i] * value;
                least = std::min(least, value);
                greatest = std::max(greatest, value);
            }
            to[k] = std::min(std::max(sum, least), greatest);
        }
    }
};

/// The colour at some weights of a triangle's corners. `colours` is `Cd`.
inline std::optional<Vec3f> textureAt(const Attribute& colours, size_t triangle, const Vec3f& weights) {
    return colours.texturing ? colours.texturing->at(triangle, weights) : std::nullopt;
}

}  // namespace vdbtools::detail
