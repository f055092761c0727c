#pragma once

// Values between voxels.

#include "vdbtools/grid/volume.h"

namespace vdbtools {

/// Whether a position in index space, and the voxels round it, fit in a Coord.
inline bool isIndexable(const Vec3& index) {
    return (index.array().abs() < 2e9).all();
}

/// std::floor is a call where SSE4 cannot be assumed.
inline Coord floorOf(const Vec3& index) {
    const auto down = [](double x) {
        return static_cast<int>(x) - static_cast<int>(x < static_cast<int>(x));
    };
    return {down(index.x()), down(index.y()), down(index.z())};
}

/// Blends `valueAt(corner)` over the corners of cubeCorner(). Equal values give just that value.
template <class Value, class Fraction, class ValueAt>
[[gnu::always_inline]] inline Value trilinear(const Fraction& t, const ValueAt& valueAt) {
    const auto mix = [](const Value& a, const Value& b, auto share) -> Value { return a + (b - a) * share; };
    const auto edge = [&](int corner) { return mix(valueAt(corner), valueAt(corner + 1), t.x()); };
    return mix(mix(edge(0), edge(2), t.y()), mix(edge(4), edge(6), t.y()), t.z());
}

/// Reads a volume for one thread, and remembers the blocks that it has lately seen.
template <class Value>
class VolumeCache {
public:
    explicit VolumeCache(const Volume<Value>& volume) : volume_(volume) {}

    const VolumeBlock<Value>& block(const Coord& voxel) {
        Entry& entry = entries_[(voxel.x() & 24) << 1 | (voxel.y() & 24) >> 1 | (voxel.z() & 24) >> 3];
        const Coord origin = alignDown(voxel, kLeafSize);
        if (entry.origin != origin) entry = {origin, volume_.block(origin)};
        return entry.block;
    }

    Value operator()(const Coord& voxel) { return block(voxel)[leafIndex(voxel)]; }

private:
    struct Entry {
        Coord origin = Coord::Ones();  ///< Which no leaf has.
        VolumeBlock<Value> block;
    };

    const Volume<Value>& volume_;
    std::array<Entry, 64> entries_;
};

/// Lagrange's weights for the samples at -1, 0, 1 and 2.
inline Eigen::Vector4f cubicWeights(float t) {
    return {-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2, -(t + 1) * t * (t - 2) / 2,
            (t + 1) * t * (t - 1) / 6};
}

}  // namespace vdbtools
