#pragma once

// Metaballs grown round cubes, after Kim and Kim (2000). docs/metacubes.md has the field and the methods.
#include "vdbtools/core/context.h"
#include "vdbtools/core/sphere_tree.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// It adds `weight · (1 - r²/R²)³` within R, the field radius, of a cube along the axes.
struct Metacube {
    Vec3 centre = Vec3::Zero();
    double cubeRadius = 0;   ///< Half the cube's side.
    double fieldRadius = 0;  ///< If it is zero, the weight is added within the cube.
    double weight = 1;

    Bounds support() const { return grown(Bounds(centre), cubeRadius + fieldRadius); }
    /// From the cube's nearest point to another.
    Vec3 excess(const Vec3& point) const {
        return point - centre - (point - centre).cwiseMax(-cubeRadius).cwiseMin(cubeRadius);
    }
    double densityAt(double squaredDistance) const {
        if (squaredDistance >= fieldRadius * fieldRadius) return squaredDistance == 0 ? weight : 0;
        const double fade = 1 - squaredDistance / (fieldRadius * fieldRadius);
        return weight * fade * fade * fade;
    }
};

namespace detail {

/// How far out, as a share of the field's radius, the density has fallen to that share of the weight.
inline double reachOfDensity(double share) {
    return std::sqrt(1 - std::cbrt(share));
}

}  // namespace detail

/// The solid where the sum of its items is at least the threshold.
class MetacubeSet {
public:
    /// @throws InvalidArgument unless all is finite, the threshold is positive, no radius is negative, and
    /// some item has an extent and a positive weight.
    explicit MetacubeSet(std::vector<Metacube> items, double threshold = 0.5);

    const std::vector<Metacube>& items() const { return items_; }
    double threshold() const { return threshold_; }
    /// Holds the solid.
    const Bounds& bounds() const { return bounds_; }
    /// Over which the density rises from nothing to its full value, at its steepest; and for most items.
    double leastFieldRadius() const { return leastFieldRadius_; }
    double usualFieldRadius() const { return usualFieldRadius_; }

    /// In rising order. Some may only come close to the box.
    std::vector<std::uint32_t> itemsNear(const Bounds& box) const;
    const SphereTree& tree() const { return tree_; }

    /// The sum of those items, or of all, and its gradient.
    Sample density(const Vec3& point, std::span<const std::uint32_t> items) const;
    Sample density(const Vec3& point) const { return density(point, itemsNear(Bounds(point))); }
    /// Holds every sum of those items within the box.
    Interval densityRange(const Bounds& box, std::span<const std::uint32_t> items) const;
    /// Those of them that add anything within the box.
    std::vector<std::uint32_t> touching(const Bounds& box, std::span<const std::uint32_t> items) const;
    /// Writes the sums of those items, with SIMD.
    void densities(const Batch& points, std::span<const std::uint32_t> items, float* values) const;

private:
    std::vector<Metacube> items_;
    double threshold_;
    Bounds bounds_;
    double leastFieldRadius_ = 0;
    double usualFieldRadius_ = 0;
    SphereTree tree_;
};

using MetacubesPtr = std::shared_ptr<const MetacubeSet>;

/// A set, and the map that puts it in the world.
struct PlacedMetacubes {
    MetacubesPtr set;
    Eigen::Affine3d map = Eigen::Affine3d::Identity();
    Bounds bounds() const { return set->bounds().transformed(map); }
};

/// The threshold less the density. It narrows itself to the items whose supports touch a box.
FieldPtr metacubeField(const PlacedMetacubes& metacubes);

/// The same zeros in doubles, for sharp meshes with that voxel size.
SurfacePtr metacubeSurface(const PlacedMetacubes& metacubes, double voxel);

/// The fog volume "density": the raw sum, wherever that is not zero.
/// @throws TooLarge
GridSet densitySet(const PlacedMetacubes& metacubes, const Lattice& lattice, const Context& context = {});

}  // namespace vdbtools
