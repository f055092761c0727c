#pragma once

#include <bitset>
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
using BlockFlags = std::bitset<kBlockPoints>;

inline int blockIndex(const Coord& point) {
    return (point.x() * kBlockSide + point.y()) * kBlockSide + point.z();
}

inline Coord blockPoint(int index) {
    return {index / (kBlockSide * kBlockSide), index / kBlockSide % kBlockSide, index % kBlockSide};
}

/// How far from a thin part the lattice may see it, in voxels.
inline constexpr double kThinReach = 1.5;

/// Normals that jump by more than this many radians within one exact surface mark a crease.
inline constexpr double kExactCreaseAngle = 0.2;

struct SurfaceTraits {
    bool distance = false;      ///< The values are true distances.
    double creaseAngle = 0;     ///< Radians. Normals that jump by more mark a crease; zero if it has none.
    double slack = 0;           ///< How far off it a point may seem that is on it.
    bool sampled = false;       ///< Blocks come from a grid, and single points are slow.
    bool thin = false;          ///< It may have parts that are thinner than a cell, and can be saved.
    std::optional<Vec3> tip{};  ///< A cone's.
    bool batched = false;       ///< Batches of points are far quicker than single ones, and no distances.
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
        for (int i = 0; i < kBlockPoints; ++i)
            values[i] = sample(lattice.position(origin + blockPoint(i))).value;
    }

    /// Only the signs and the zeros of a `batched` one need agree with sample().
    virtual void sampleBatch(const Batch& points, double* values) const {
        for (size_t i = 0; i < points.size; ++i)
            values[i] = sample(points.origin + Vec3(points.x[i], points.y[i], points.z[i])).value;
    }

    /// Of a thin surface: the points that may be within a voxel of the middle of a wall or a gap. As with
    /// values, a point must get the same in each block.
    virtual BlockFlags nearThinParts(const Lattice& /*lattice*/, const Coord& /*origin*/) const {
        return BlockFlags().set();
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

    /// The same surface with true distances for its values, if this has none and a slower form has.
    virtual SurfacePtr asDistance() const { return nullptr; }

    /// A point of the surface within `reach` of the mean of a cell's crossings, if a closed form gives one.
    virtual std::optional<Vec3> vertexFor(std::span<const Vec3> /*crossings*/, double /*reach*/) const {
        return std::nullopt;
    }

private:
    SurfaceTraits traits_;
};

}  // namespace vdbtools
