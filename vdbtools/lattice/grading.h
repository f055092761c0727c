#pragma once

#include <functional>
#include <optional>

#include "vdbtools/core/buffer.h"
#include "vdbtools/field/table.h"

namespace vdbtools {

/// How a lattice's thickness changes from place to place.
struct Grading {
    /// Such as a height or a stress. It is called from many threads.
    std::function<double(const Vec3&)> value;
    std::optional<Interval> range{};  ///< The values of the two ends. By default those within the part.
    double ratio = 2;                 ///< The thickness at the high end over that at the low end.
    std::optional<double> to{};       ///< Instead: the thickness or the density at the high end.
};

/// A grading's values as shares of the way from its low end to its high end.
class GradeTable {
public:
    /// `step` is the finest detail that matters, and `inside` are points of the part.
    /// @throws BadInput if the values do not vary there.
    GradeTable(const Grading& grading, const Bounds& region, double step, std::span<const Vec3> inside);

    double share(const Vec3& world) const { return sampleTable(view(), worldToIndex_ * world); }
    void shares(const Batch& points, float* values) const {
        sampleTable(view(), worldToIndex_, points, values);
    }

    /// The share changes by no more than this over a unit of length.
    double steepest() const { return steepest_; }

private:
    TableView view() const { return {values_.data(), size_, {1, size_.x(), size_.x() * size_.y()}}; }

    Coord size_;
    Eigen::Affine3d worldToIndex_;
    Buffer<float> values_;
    double steepest_ = 0;
};

/// Half of a lattice's thickness, anywhere.
struct HalfThickness {
    double low = 0;
    double high = 0;
    std::shared_ptr<const GradeTable> grade{};  ///< Without one, the two are equal.

    double at(const Vec3& world) const { return grade ? std::lerp(low, high, grade->share(world)) : low; }
    double most() const { return std::max(low, high); }
};

}  // namespace vdbtools
