#pragma once

#include "vdbtools/midsurface/net.h"

namespace vdbtools::medial {

/// Finds the place on a draft that a point of a coarser mesh stands for.
class Guide {
public:
    /// `net` is still the draft's own.
    Guide(const Draft& draft, const Net& net);

    struct Place {
        Vec3 point;
        Vec3 normal;  ///< On the side of the one that was asked for.
        double thickness;
        bool central;
    };
    /// The nearest on a sheet that faces about along `normal`, or else on any.
    Place onSheet(const Vec3& point, const Vec3& normal, double reach) const;

    /// The nearest on a free edge, a joint or a crease, or the point itself if none is within reach.
    Vec3 onFeature(const Vec3& point, double reach) const;

private:
    const Draft& draft_;
    TriangleTree sheets_;
    std::optional<TriangleTree> features_;
};

}  // namespace vdbtools::medial
