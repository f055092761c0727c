#pragma once

#include "vdbtools/midsurface/walls.h"

namespace vdbtools::medial {

/// How far apart samples may be. Near edges, bends and other walls that is about half the thickness. It grows
/// where a wall is flat and alone, so that a large, thin sheet costs by its outline and not by its area.
class Spacing {
public:
    /// The whole medial surface needs finer samples, and needs them on chunky parts too.
    Spacing(const Part& part, const Walls& walls, bool branches);

    double at(const Vec3& point, const Vec3& normal) const;
    /// Nothing asks for less.
    double least() const { return least_; }

private:
    double widened(double spacing, const Vec3& point, const Vec3& normal, const Part::Hit& back) const;

    const Part& part_;
    const Walls& walls_;
    std::optional<TriangleTree> creases_;
    double perThickness_;
    double most_;
    double least_;
};

}  // namespace vdbtools::medial
