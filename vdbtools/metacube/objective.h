#pragma once

#include "vdbtools/metacube/target.h"

namespace vdbtools::modelling {

/// An item's centre, cube radius, and the logarithms of its field radius and weight; padded for SIMD.
using Row = Eigen::Matrix<float, 8, 1>;

/// The residuals, and their derivatives by the numbers of each item that matters to them.
struct Linearisation {
    std::vector<float> residuals;
    std::vector<std::uint32_t> ends;  ///< Of each residual's entries.
    std::vector<std::uint32_t> items;
    std::vector<Row> rows;
};

/// What the refinement lowers: the mean distance from the solid's surface to the model's, which is the volume
/// between them over the area. Guards off the surface keep the inside full and the outside empty.
class Objective {
public:
    Objective(const Target& target, size_t surfacePoints);

    /// The target's longest side.
    double extent() const { return extent_; }

    /// Puts guards on some of them.
    void guard(const std::vector<Miss>& misses);

    double loss(const Items& items) const;
    /// In parts, which threads may share out. The residuals are weighted so that their squares model the
    /// loss.
    double linearise(const Items& items, std::vector<Linearisation>& parts) const;

    /// How much the loss would rise without each item.
    std::vector<double> worths(const Items& items) const;
    /// New items, apart from each other, that would lower the loss the most. They may have negative weights.
    Items additions(const Items& items, size_t count, bool balls) const;

private:
    struct Probe {
        Vec3f point;
        Vec3f normal;
        float side;  ///< 0 on the surface; a guard's margin, which is positive inside.
    };
    struct Cluster {
        Range probes;
        Bounds box;
    };
    struct Reading;

    void cluster();
    /// Calls `visit(part, probe's index, reading)`, in parallel by parts.
    template <class Visit>
    void forReadings(const Items& items, const Visit& visit) const;

    std::vector<Probe> probes_;
    std::vector<Cluster> clusters_;
    size_t surfacePoints_;
    double extent_;
    float reach_;    ///< Distances level off here.
    float spacing_;  ///< Of the points on the surface.
};

/// Lowers the loss by Levenberg and Marquardt's method.
void refine(Items& items, const Objective& objective, int steps, bool balls, const Context& context);

}  // namespace vdbtools::modelling
