#include "vdbtools/core/geometry.h"

#include <limits>

#include "vdbtools/core/parallel.h"

namespace vdbtools {

Bounds boundsOf(std::span<const Vec3> positions) {
    const auto parts = mapChunks<Bounds>(positions.size(), kLightGrain, [&](Range chunk) {
        Bounds part;
        for (const size_t i : chunk) {
            if (positions[i].allFinite()) part.extend(positions[i]);
        }
        return part;
    });
    Bounds bounds;
    for (const Bounds& part : parts) bounds.extend(part);
    return bounds;
}

double floatSpacing(const Bounds& bounds) {
    const double farthest = bounds.min().cwiseAbs().cwiseMax(bounds.max().cwiseAbs()).maxCoeff();
    return farthest * std::numeric_limits<float>::epsilon();
}

}  // namespace vdbtools
