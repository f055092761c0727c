#pragma once

#include <memory>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// Arrays that SIMD kernels walk have a length that is a multiple of this.
inline constexpr std::size_t kBatchPadding = 16;

/// Points at `origin + (x[i], y[i], z[i])`. The offsets are small, so floats hold them well.
struct Batch {
    Vec3 origin;
    const float* x;
    const float* y;
    const float* z;
    std::size_t size;     ///< A multiple of kBatchPadding.
    double leafStep = 0;  ///< If the points are a leaf's voxels, in their order, the size of those.
    bool inRows = false;  ///< The points are a box of 8³ with any steps, in which x runs fastest, and then y.
    double turnedLeafStep = 0;  ///< As `leafStep`, for a leaf that need not lie along the axes.
};

inline Bounds grown(const Bounds& box, double margin) {
    return {box.min().array() - margin, box.max().array() + margin};
}

struct Interval {
    double low;
    double high;
};

class Field;
using FieldPtr = std::shared_ptr<const Field>;

/// A solid as a function of space: negative inside, positive outside. Every method is thread-safe.
class Field {
public:
    virtual ~Field() = default;

    /// A box that holds the whole solid.
    virtual Bounds bounds() const = 0;

    /// Whether the values are true distances. If not, only their signs and zeros count.
    virtual bool isDistance() const = 0;

    /// Holds every value in the box. It may be wider, even infinite: that only costs time.
    virtual Interval range(const Bounds& box) const = 0;

    /// A cheaper field that agrees with this one inside the box, or null if there is none. Values
    /// farther than `band` from zero may differ, provided that they stay that far on the same side.
    virtual FieldPtr narrow(const Bounds& /*box*/, double /*band*/) const { return nullptr; }

    /// Writes one value for each point. A value must not depend on the other points of the batch.
    virtual void evaluate(const Batch& points, float* values) const = 0;
};

}  // namespace vdbtools
