#pragma once

#include <optional>

#include "vdbtools/field/field.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {

struct Sample {
    double value;
    Vec3 gradient;
};

/// A block is the 8³ cells that start at a leaf's voxels, so it has 9³ points. z runs fastest.
inline constexpr int kBlockSide = kLeafSize + 1;
inline constexpr int kBlockPoints = kBlockSide * kBlockSide * kBlockSide;
using BlockValues = std::array<double, kBlockPoints>;

inline int blockIndex(const Coord& point) {
    return (point.x() * kBlockSide + point.y()) * kBlockSide + point.z();
}

template <class ValueAt>
void fillBlock(const Lattice& lattice, const Coord& origin, BlockValues& values, const ValueAt& valueAt) {
    double* value = values.data();
    for (int x = 0; x < kBlockSide; ++x) {
        for (int y = 0; y < kBlockSide; ++y) {
            for (int z = 0; z < kBlockSide; ++z)
                *value++ = valueAt(lattice.position(origin + Coord(x, y, z)));
        }
    }
}

struct SurfaceTraits {
    bool distance = false;      ///< The values are true distances.
    double creaseAngle = 0;     ///< Radians. Normals that jump by more mark a crease; zero if it has none.
    double slack = 0;           ///< How far off it a point may seem that is on it.
    bool sampled = false;       ///< Blocks come from a grid, and single points are slow.
    std::optional<Vec3> tip{};  ///< A cone's.
};

class Surface;
using SurfacePtr = std::shared_ptr<const Surface>;

/// One surface, as the zeros of a function that is negative behind it and near it about a distance. Unlike
/// a Field it works in doubles and has gradients, as exact vertices need. Every method is thread-safe.
class Surface {
public:
    explicit Surface(SurfaceTraits traits) : traits_(std::move(traits)) {}
    virtual ~Surface() = default;

    const SurfaceTraits& traits() const { return traits_; }

    virtual Sample sample(const Vec3& point) const = 0;

    /// A point must get the same value, to the bit, in each block that has it.
    virtual void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const {
        fillBlock(lattice, origin, values, [&](const Vec3& point) { return sample(point).value; });
    }

    /// If the values in the box are all of one sign, an end nearer to zero than any of them may stand for
    /// them. This default suits distances.
    virtual Interval range(const Bounds& box) const {
        const double middle = sample(box.center()).value;
        const double radius = box.diagonal().norm() / 2 + traits_.slack;
        return {middle - radius, middle + radius};
    }

    /// A cheaper surface with the very same values in the box, or null.
    virtual SurfacePtr narrow(const Bounds& /*box*/) const { return nullptr; }

    /// A point of the surface within `reach` of the mean of a cell's crossings, if a closed form gives one.
    virtual std::optional<Vec3> vertexFor(std::span<const Vec3> /*crossings*/, double /*reach*/) const {
        return std::nullopt;
    }

private:
    SurfaceTraits traits_;
};

}  // namespace vdbtools
