#pragma once

#include "vdbtools/branch/network.h"
#include "vdbtools/field/field.h"

namespace vdbtools {

/// A surface within the walls: a `share` of the way from the lumen to the outside, and then an `offset`
/// outward.
struct WallLevel {
    double share = 0;
    double offset = 0;

    /// From a tube's outer surface, so mostly negative.
    double heightIn(double wall) const { return offset - (1 - share) * wall; }
};

/// What lies between two levels.
struct WallBand {
    WallLevel inner{0, 0};
    WallLevel outer{1, 0};
};

class WallField;
using WallFieldPtr = std::shared_ptr<const WallField>;

/// The blended outer tubes less the blended lumens, or a band of that.
class WallField : public Field {
public:
    /// The distances from a band's two levels, which are positive outward. Mouths do not count.
    struct Levels {
        Eigen::ArrayXf inner;
        Eigen::ArrayXf outer;
    };

    virtual void sample(const Batch& points, float* values, Levels* levels) const = 0;
    virtual WallFieldPtr within(const Bounds& box, double band) const = 0;
    virtual WallFieldPtr banded(const WallBand& band) const = 0;

    bool isDistance() const final { return true; }
    void evaluate(const Batch& points, float* values) const final { sample(points, values, nullptr); }
    FieldPtr narrow(const Bounds& box, double band) const final { return within(box, band); }

    /// For a few points that are near each other, and a field that has been narrowed to them.
    Eigen::ArrayXf at(std::span<const Vec3> points, Levels* levels = nullptr) const;

    /// For any number, in which neighbours mostly follow each other. Values beyond `band` are not exact.
    std::vector<float> atAll(std::span<const Vec3> points, double band) const;
};

/// The blends are right to within a few times `tolerance`.
WallFieldPtr wallField(std::shared_ptr<const TubeNetwork> network, double tolerance,
                       const Context& context = {});

}  // namespace vdbtools
