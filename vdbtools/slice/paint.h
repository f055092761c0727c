#pragma once

// Voxel prints whose materials are mixed by dithering.

#include "vdbtools/slice/body.h"

namespace vdbtools {

inline constexpr size_t kMostMaterials = 6;

/// How much there is of each material. They add up to 1, and those beyond kMostMaterials are zero.
using MaterialShares = Eigen::Array<float, 8, 1>;

struct Paint {
    size_t materials = 0;
    /// It gets many places at once, about a fifth of a millimetre apart.
    std::function<std::vector<MaterialShares>(std::span<const Vec3> places, const Context&)> sharesAt;
    double depth =
        HUGE_VAL;           ///< Farther than this from the body's envelope, there is only the last material.
    bool needsAll = false;  ///< A material that no voxel gets is warned of.
};

/// Of cyan, magenta, yellow, black and white. White is the least of red, green and blue, and black is what
/// the greatest lacks. The rest is shared by the resins that absorb the lesser two.
MaterialShares resinsFor(const Vec3f& colour);

/// A value at a level is all that level's material, and one between two is a mixture of both. Levels rise.
MaterialShares sharesAtLevel(double value, std::span<const double> levels);

namespace detail {

/// A body that also gives each of its voxels a material. Its slabs are drawn in order.
class PaintedBody : public Body {
public:
    using Body::Body;

    /// Of the last slab: 0 for none, or the material's number from 1.
    virtual const Slab& materials() const = 0;

    /// Of the slabs so far.
    virtual void warnOfUnused(const Context& context) const = 0;
};

std::shared_ptr<PaintedBody> paintedBody(BodyPtr body, Paint paint);

}  // namespace detail
}  // namespace vdbtools
