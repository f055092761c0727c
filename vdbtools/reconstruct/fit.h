#pragma once

// Yoo's three local functions, fitted to the sites in one ball.

#include "vdbtools/reconstruct/patch.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {

/// The most points that an RBF passes through. Its cost grows with their cube.
inline constexpr size_t kMostForRbf = 64;

/// A ball's sites, in units of its radius and from its centre. Arrays are padded with weightless samples.
struct Samples {
    size_t count = 0;
    std::array<Buffer<float>, 3> position;
    std::array<Buffer<float>, 3> normal;
    Buffer<float> weight;  ///< Falls to zero at the ball's rim.
    Buffer<float> slack;   ///< The error that a sample is allowed before it counts.
    Buffer<float> error;   ///< Signed, under the function that was last measured.

    Vec3f positionOf(size_t i) const { return {position[0][i], position[1][i], position[2][i]}; }
    Vec3f normalOf(size_t i) const { return {normal[0][i], normal[1][i], normal[2][i]}; }
};

void gatherSamples(const Cloud& cloud, const Indices& sites, const Patch& patch, float noise,
                   Samples& samples);

/// The normal equations of a cubic height function over the plane of the mean normal. Those of the
/// quadratic are their upper left corner.
struct HeightEquations {
    Eigen::Matrix3f axes;
    bool folded;  ///< Some normals face away, so the surface is no height function here.
    float meanHeight;
    Eigen::Matrix<double, 10, 10> matrix;
    Eigen::Matrix<double, 10, 1> right;
};

/// The normals' slopes are fitted too, as if they were height differences over the length `slopeLength`.
HeightEquations heightEquations(const Samples& samples, const Buffer<float>& weights, float slopeLength,
                                bool evenIfFolded);

HeightFunction solveHeight(const HeightEquations& equations, Basis basis);

/// A quadratic for each of two sheets, as at a crease or on a thin wall, where an RBF is slow and sags
/// between its points. Returns false if the normals do not fall into two groups.
bool fitPair(const Samples& samples, Patch& patch);

/// Interpolates a well-spread subset of the samples, or their local means where there is noise. Returns
/// false if the system cannot be solved. Where the ball holds two sides of a wall or a slit, the winding
/// number pins the function down away from the samples.
bool fitRbf(const Samples& samples, float noise, const Winding& winding, Patch& patch);

/// The largest distance of a sample from the function's zero set that noise does not explain. Samples
/// near the rim count less, as the function does there. A result above `enough` may be too low.
float measureError(const Patch& patch, float noise, float enough, Samples& samples);

}  // namespace vdbtools::recon
