#pragma once

#include "vdbtools/reconstruct/cloud.h"
#include "vdbtools/reconstruct/reconstruct.h"

namespace vdbtools::recon {

/// A domain's local function: about the signed distance to the surface, within a ball.
///
/// Its argument and its value are in units of `scale`, from `centre`. A polynomial is w - h(u, v), where
/// `axes` gives (u, v, w) and the coefficients are those of 1, u, v, u², uv, v², u³, u²v, uv² and v³. An RBF
/// is a sum of weight times r² log r² over its knots, plus the first four coefficients times (1, x, y, z).
struct Patch {
    Vec3f centre;
    float support = 0;  ///< The radius at which its weight in the blend falls to zero.
    float scale = 0;    ///< The radius of the ball that it was fitted in.
    Basis basis = Basis::Quadratic;
    Eigen::Matrix3f axes;
    std::array<float, 10> coefficients{};
    std::vector<Eigen::Vector4f> knots;  ///< A position and a weight.
};

/// A polynomial patch's value, in its own units.
inline float heightOver(const Patch& patch, const Vec3f& point) {
    const auto& a = patch.coefficients;
    const Vec3f local = patch.axes * point;
    const float u = local.x();
    const float v = local.y();
    return local.z() - (a[0] + u * (a[1] + u * (a[3] + u * a[6] + v * a[7]) + v * (a[4] + v * a[8])) + v * (a[2] + v * (a[5] + v * a[9])));
}

}  // namespace vdbtools::recon
