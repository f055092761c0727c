#pragma once

#include "vdbtools/reconstruct/cloud.h"
#include "vdbtools/reconstruct/reconstruct.h"

namespace vdbtools::recon {

/// The function w - h(u, v), which is zero on a sheet of height h over a plane.
struct HeightFunction {
    Eigen::Matrix3f axes;                  ///< Its rows give u, v and w.
    std::array<float, 10> coefficients{};  ///< Of 1, u, v, u², uv, v², u³, u²v, uv² and v³.

    float operator()(const Vec3f& point) const {
        const auto& a = coefficients;
        const Vec3f local = axes * point;
        const float u = local.x();
        const float v = local.y();
        return local.z() - (a[0] + u * (a[1] + u * (a[3] + u * a[6] + v * a[7]) + v * (a[4] + v * a[8])) +
                            v * (a[2] + v * (a[5] + v * a[9])));
    }
};

/// How a patch's two polynomials combine.
enum class Join {
    None,     ///< There is only the first.
    Convex,   ///< The greater, for a thin wall or a ridge.
    Concave,  ///< The lesser, for a slit or a groove.
};

/// A domain's local function: about the signed distance to the surface, within a ball. Its argument and its
/// value are in units of `scale`, from `centre`.
struct Patch {
    Vec3f centre;
    float support = 0;  ///< The radius at which its weight in the blend falls to zero.
    float scale = 0;    ///< The radius of the ball that it was fitted in.
    Basis basis = Basis::Quadratic;

    Join join = Join::None;
    std::array<HeightFunction, 2> sheets;

    /// An RBF is the sum of weight times r² log r² over its knots, plus a linear term.
    std::vector<Eigen::Vector4f> knots;  ///< A position and a weight.
    std::array<float, 4> linear{};       ///< Of 1, x, y and z.
};

}  // namespace vdbtools::recon
