#include "vdbtools/reconstruct/cholesky.h"

#include "vdbtools/reconstruct/fit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/fit_rbf.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/reconstruct/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

constexpr size_t kMostAnchors = 14;
constexpr size_t kMostKnots = 2 * kMostForRbf + kMostAnchors;

// What is added to the matrix's diagonal, so that the function may miss a knot rather than bend sharply.
constexpr double kSurfaceGive = 2e-4;
constexpr double kAnchorGive = 0.2;
constexpr double kGivePerVariance = 150;

/// A point of the surface that the function passes through.
struct Centre {
    Vec3f position;
    Vec3f normal;
    float variance;  ///< Of its position.
};

/// Farthest-point sampling in the space of position and normal, which favours creases and keeps both
/// sides of a thin wall. Returns the samples chosen, and for each sample the nearest of those.
std::vector<size_t> spreadOut(const Samples& samples, Buffer<float>& nearest) {
    constexpr float kTurnWeight = 0.1F;
    Buffer<float> gaps(samples.count + kLanes, std::numeric_limits<float>::max());
    nearest.assign(gaps.size(), 0.0F);
    std::vector<size_t> chosen;
    size_t next = std::max_element(samples.weight.data(), samples.weight.data() + samples.count) -
                  samples.weight.data();
    for (float widest = 1; chosen.size() < kMostForRbf && widest > 1e-4F;) {
        const Vectors position = splat(samples.positionOf(next));
        const Vectors normal = splat(samples.normalOf(next));
        const Floats number = splat(static_cast<float>(chosen.size()));
        chosen.push_back(next);
        Floats best = splat(0);
        Floats bestIndex = splat(0);
        for (size_t i = 0; i < samples.count; i += kLanes) {
            const Vectors p = positionsAt(samples, i);
            const Vectors apart = p - position;
            const Vectors turned = normalsAt(samples, i) - normal;
            const Floats square = dot(apart, apart);
            const Floats gap =
                hn::MulAdd(dot(turned, turned), hn::Min(splat(kTurnWeight), splat(4) * square), square);
            const auto closer = gap < load(&gaps[i]);
            store(hn::IfThenElse(closer, number, load(&nearest[i])), &nearest[i]);
            store(hn::Min(gap, load(&gaps[i])), &gaps[i]);
            // The middle of the ball matters most.
            const Floats need = hn::IfThenElseZero(hn::FirstN(kFloats, samples.count - i),
                                                   load(&gaps[i]) * (splat(1.2F) - dot(p, p)));
            bestIndex = hn::IfThenElse(need > best, hn::Iota(kFloats, static_cast<float>(i)), bestIndex);
            best = hn::Max(best, need);
        }
        widest = maxOfLanes(best);
        next = static_cast<size_t>(maxOfLanes(hn::IfThenElseZero(best == splat(widest), bestIndex)));
    }
    return chosen;
}

std::vector<Centre> chooseCentres(const Samples& samples, float noise) {
    Buffer<float> nearest;
    const std::vector<size_t> chosen = spreadOut(samples, nearest);
    std::vector<Centre> centres;
    centres.reserve(chosen.size());
    for (const size_t i : chosen)
        centres.push_back({samples.positionOf(i), samples.normalOf(i), noise * noise});
    if (noise == 0) return centres;

    // Each centre moves along its normal to the mean height of the samples nearest to it. Measured along
    // the mean of two normals, that height is not biased by curvature.
    std::array<float, kMostForRbf> heights{};
    std::array<float, kMostForRbf> counts{};
    for (size_t i = 0; i < samples.count; ++i) {
        const auto k = static_cast<size_t>(nearest[i]);
        const float height =
            (centres[k].normal + samples.normalOf(i)).dot(samples.positionOf(i) - centres[k].position) / 2;
        if (centres[k].normal.dot(samples.normalOf(i)) < 0.7F || std::abs(height) > 6 * noise) continue;
        heights[k] += height;
        counts[k] += 1;
    }
    for (size_t k = 0; k < centres.size(); ++k) {
        centres[k].position += heights[k] / std::max(1.0F, counts[k]) * centres[k].normal;
        centres[k].variance /= std::max(1.0F, counts[k]);
    }
    return centres;
}

/// The points at which the function is given.
struct Constraints {
    std::array<std::array<float, kMostKnots + kLanes>, 3> knots{};
    std::array<double, kMostKnots> values{};
    Eigen::Index count = 0;

    Vec3f knot(Eigen::Index i) const { return {knots[0][i], knots[1][i], knots[2][i]}; }

    void add(const Vec3f& position, float value) {
        for (int axis = 0; axis < 3; ++axis) knots[axis][count] = position[axis];
        values[count++] = value;
    }
};

/// How far in front of a centre the nearest one that faces the other way is: negative across a wall,
/// positive across a slit, and nothing if there is none.
std::optional<float> gapInFront(const Centre& centre, const std::vector<Centre>& centres) {
    std::optional<float> gap;
    float least = std::numeric_limits<float>::infinity();
    for (const Centre& other : centres) {
        const Vec3f offset = other.position - centre.position;
        if (other.normal.dot(centre.normal) > -0.3F || offset.squaredNorm() >= least) continue;
        least = offset.squaredNorm();
        gap = (centre.normal - other.normal).dot(offset) / 2;
    }
    return gap;
}

/// Each centre gives a knot of value zero, and then one off the surface whose value is its height.
Constraints constrain(const std::vector<Centre>& centres, const Winding& winding, const Patch& patch) {
    constexpr float kHeight = 0.1F;
    Constraints constraints;
    bool twoSided = false;
    for (size_t k = 0; k < centres.size(); ++k) {
        // The knot must not cross to the other sheet. If there is none, the sides take turns.
        const std::optional<float> gap = gapInFront(centres[k], centres);
        twoSided = twoSided || gap.has_value();
        const bool cramped = gap && std::abs(*gap) < 3 * kHeight;
        const float height = (cramped ? *gap < 0 : k % 2 == 0) ? kHeight : -kHeight;
        constraints.add(centres[k].position, 0);
        constraints.add(centres[k].position + height * centres[k].normal, height);
    }
    for (int i = 0; twoSided && i < 27; ++i) {
        // Towards the faces and the corners of a cube.
        if (neighbourStep(i).squaredNorm() % 2 == 0) continue;
        const Vec3f anchor = 0.8F * neighbourStep(i).cast<float>().normalized();
        float distance = 1;
        for (const Centre& centre : centres) distance = std::min(distance, (centre.position - anchor).norm());
        if (distance < 0.45F) continue;
        constraints.add(anchor, winding.at(patch.centre + patch.scale * anchor) > 0.5F ? -0.8F * distance
                                                                                       : 0.8F * distance);
    }
    return constraints;
}

bool fitRbf(const Samples& samples, float noise, const Winding& winding, Patch& patch) {
    const std::vector<Centre> centres = chooseCentres(samples, noise);
    const Constraints constraints = constrain(centres, winding, patch);
    const auto& knots = constraints.knots;
    const Eigen::Index count = constraints.count;

    // The linear term enters as a kernel of its own with a great weight. That has the same solution in
    // the limit as the usual side conditions, and makes the matrix positive definite.
    constexpr double kLinearWeight = 1e5;
    SymmetricSystem matrix(count);
    std::array<float, kMostKnots + kLanes> row{};
    for (Eigen::Index i = 0; i < count; ++i) {
        for (Eigen::Index j = i; j < count; j += kLanes) {
            const Vectors offset =
                load(knots[0].data(), knots[1].data(), knots[2].data(), j) - splat(constraints.knot(i));
            store(thinPlate(dot(offset, offset)), &row[j]);
        }
        const Vec3 scaled = kLinearWeight * constraints.knot(i).cast<double>();
        for (Eigen::Index j = i; j < count; ++j) {
            matrix(j, i) = row[j] + kLinearWeight + scaled.x() * knots[0][j] + scaled.y() * knots[1][j] +
                           scaled.z() * knots[2][j];
        }
        matrix(i, i) += i < static_cast<Eigen::Index>(2 * centres.size()) ? kSurfaceGive : kAnchorGive;
        matrix.right(i) = constraints.values[i];
    }
    // Noise moves both knots of a centre alike, so it spares the normal.
    for (size_t k = 0; k < centres.size(); ++k) {
        const double give = kGivePerVariance * centres[k].variance;
        matrix(2 * k, 2 * k) += give;
        matrix(2 * k + 1, 2 * k) += give;
        matrix(2 * k + 1, 2 * k + 1) += give;
    }
    const std::optional<Eigen::VectorXd> solution = std::move(matrix).solve();
    if (!solution) return false;
    const Eigen::VectorXd& weights = *solution;

    patch.basis = Basis::Rbf;
    patch.knots.resize(count);
    Eigen::Vector4d linear = Eigen::Vector4d::Zero();
    for (Eigen::Index i = 0; i < count; ++i) {
        patch.knots[i] = {knots[0][i], knots[1][i], knots[2][i], static_cast<float>(weights[i])};
        linear += kLinearWeight * weights[i] * Eigen::Vector4d(1, knots[0][i], knots[1][i], knots[2][i]);
    }
    for (int i = 0; i < 4; ++i) patch.linear[i] = static_cast<float>(linear[i]);
    return true;
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {

HWY_EXPORT(fitRbf);

bool fitRbf(const Samples& samples, float noise, const Winding& winding, Patch& patch) {
    return HWY_DYNAMIC_DISPATCH(fitRbf)(samples, noise / patch.scale, winding, patch);
}

}  // namespace vdbtools::recon
#endif
