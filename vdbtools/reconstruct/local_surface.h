#pragma once

// Small fits to one neighbourhood's positions, for the steps that come before normals can be trusted.

#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

struct Plane {
    Vec3f centre;
    Eigen::Matrix3f axes;  ///< Columns, by rising spread: the first is the normal.
    Vec3f spread;          ///< The standard deviation along each.

    Vec3f normal() const { return axes.col(0); }
};

/// Principal components.
Plane fitPlane(const Cloud& cloud, Neighbours neighbours);

/// A plane that holds half the neighbours, wherever the others are: on the far side of a thin wall, say,
/// or round a crease.
struct Sheet {
    Vec3f normal;
    float thickness;  ///< About the median distance of the neighbours from it.
};

Sheet findSheet(const Cloud& cloud, const Vec3f& through, Neighbours neighbours);

/// A least-squares paraboloid over the neighbours' plane.
class Paraboloid {
public:
    Paraboloid(const Cloud& cloud, Neighbours neighbours);

    const Plane& plane() const { return plane_; }

    /// An estimate of the noise that is unbiased by the fit's own freedom.
    float residual() const { return residual_; }

    /// The point of the paraboloid over or under a position.
    Vec3f project(const Vec3f& position) const;

private:
    using Terms = Eigen::Matrix<double, 6, 1>;

    Vec3 toLocal(const Vec3f& position) const;
    static Terms termsAt(const Vec3& local);

    Plane plane_;
    float scale_;
    Terms coefficients_;
    float residual_;
};

}  // namespace vdbtools::recon
