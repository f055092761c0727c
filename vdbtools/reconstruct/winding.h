#pragma once

#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// The winding number of oriented points: 1 inside, 0 outside, a half on the surface, and smooth across
/// holes. Far groups of points count as one, as in Barill and others, "Fast winding numbers for soups and
/// clouds", 2018.
class Winding {
public:
    /// The cloud must outlive this, unchanged.
    explicit Winding(const Cloud& cloud);

    /// Good to a few hundredths: enough to tell inside from outside.
    float at(const Vec3f& position) const;

    /// Of all the sites together.
    float area() const { return groups_[0].area; }

    struct Slope {
        float value;
        Vec3f gradient;
    };

    /// Several times as precise, and as slow.
    Slope slopeAt(const Vec3f& position) const;

    /// The outward direction at a site that all the sites together suggest.
    Vec3f normalAt(const Site& site) const;

private:
    struct Group {
        Vec3f centre;
        float radius;
        Vec3f dipole;            ///< The sum of area times normal.
        Eigen::Matrix3f moment;  ///< The same times the offset from the centre, made symmetric.
        float area;
    };

    static Group groupOf(std::span<const Site> sites);
    static Group merged(const Group& a, const Group& b);

    template <bool WithGradient>
    Slope sum(const Vec3f& position, float farRadii, float blur) const;

    const Cloud& cloud_;
    Buffer<Group> groups_;
};

}  // namespace vdbtools::recon
