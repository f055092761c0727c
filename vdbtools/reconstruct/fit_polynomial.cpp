#include <Eigen/Cholesky>

#include "vdbtools/reconstruct/fit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/fit_polynomial.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/reconstruct/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

/// Monomials are ordered by degree, then by the power of v.
constexpr int monomial(int uPower, int vPower) {
    return (uPower + vPower) * (uPower + vPower + 1) / 2 + vPower;
}

constexpr std::array<int, 10> kUPower{0, 1, 0, 2, 1, 0, 3, 2, 1, 0};
constexpr std::array<int, 10> kVPower{0, 0, 1, 0, 1, 2, 0, 1, 2, 3};

/// The sums of a factor times each monomial up to some degree.
template <int Degree>
struct Moments {
    static constexpr int kCount = monomial(0, Degree) + 1;

    HWY_INLINE Moments() { lanes.fill(splat(0)); }

    HWY_INLINE void add(Floats factor, Floats u, const std::array<Floats, 7>& vPowers) {
        HWY_UNROLL(7)
        for (int i = 0; i <= Degree; ++i, factor *= u) {
            HWY_UNROLL(7)
            for (int j = 0; i + j <= Degree; ++j)
                lanes[monomial(i, j)] = hn::MulAdd(factor, vPowers[j], lanes[monomial(i, j)]);
        }
    }

    HWY_INLINE std::array<double, kCount> totals(double scale) const {
        std::array<double, kCount> sums;
        for (int i = 0; i < kCount; ++i) sums[i] = scale * sumOfLanes(lanes[i]);
        return sums;
    }

    std::array<Floats, kCount> lanes;
};

/// Sets the axes and the mean height, and returns the sum of the weights.
float chooseAxes(const Samples& samples, const Buffer<float>& weights, HeightEquations& equations) {
    Vectors normals = splat(Vec3f::Zero());
    Vectors positions = normals;
    Floats sums = splat(0);
    for (size_t i = 0; i < samples.count; i += kLanes) {
        const Floats weight = load(&weights[i]);
        normals = normals + normalsAt(samples, i) * weight;
        positions = positions + positionsAt(samples, i) * weight;
        sums += weight;
    }
    const Vec3f sum = sumOfLanes(normals);
    const float total = std::max(sumOfLanes(sums), 1e-30F);
    const Vec3f w = sum.norm() > 1e-6F * total ? sum.normalized() : samples.normalOf(0);
    const Vec3f u = w.unitOrthogonal();
    equations.axes << u.transpose(), w.cross(u).transpose(), w.transpose();
    equations.meanHeight = w.dot(sumOfLanes(positions)) / total;

    Floats against = splat(0);
    for (size_t i = 0; i < samples.count; i += kLanes) {
        against += hn::IfThenElseZero(dot(normalsAt(samples, i), splat(w)) < splat(0.1F), load(&weights[i]));
    }
    equations.folded = sumOfLanes(against) > 0.01F * total;
    return total;
}

HeightEquations heightEquations(const Samples& samples, const Buffer<float>& weights, float slopeLength,
                                bool evenIfFolded) {
    HeightEquations equations;
    const double scale = 1.0 / chooseAxes(samples, weights, equations);
    if (equations.folded && !evenIfFolded) return equations;

    Moments<6> plain;
    Moments<3> heights;
    Moments<2> uSlopes;
    Moments<2> vSlopes;
    for (size_t i = 0; i < samples.count; i += kLanes) {
        const Vectors p = turn(equations.axes, positionsAt(samples, i));
        const Vectors n = turn(equations.axes, normalsAt(samples, i));
        // Heights overstate distances where the surface is steep.
        const Floats upright = hn::Max(n.z, splat(0.1F));
        const Floats slopeFactor = hn::Neg(load(&weights[i]) * upright);
        const Floats weight = load(&weights[i]) * upright * upright;
        std::array<Floats, 7> vPowers{splat(1)};
        for (int j = 1; j < 7; ++j) vPowers[j] = vPowers[j - 1] * p.y;
        plain.add(weight, p.x, vPowers);
        heights.add(weight * (p.z - splat(equations.meanHeight)), p.x, vPowers);
        uSlopes.add(slopeFactor * n.x, p.x, vPowers);
        vSlopes.add(slopeFactor * n.y, p.x, vPowers);
    }

    const auto sums = plain.totals(scale);
    const auto heightSums = heights.totals(scale);
    const auto uSums = uSlopes.totals(scale);
    const auto vSums = vSlopes.totals(scale);
    const double slopeWeight = slopeLength * slopeLength;
    HWY_UNROLL(10)
    for (int a = 0; a < 10; ++a) {
        const int i = kUPower[a];
        const int j = kVPower[a];
        const double slopes =
            (i > 0 ? i * uSums[monomial(i - 1, j)] : 0) + (j > 0 ? j * vSums[monomial(i, j - 1)] : 0);
        equations.right[a] = heightSums[a] + slopeWeight * slopes;
        HWY_UNROLL(10)
        for (int b = 0; b < 10; ++b) {
            const int k = kUPower[b];
            const int l = kVPower[b];
            const double crossed = (i * k > 0 ? i * k * sums[monomial(i + k - 2, j + l)] : 0) +
                                   (j * l > 0 ? j * l * sums[monomial(i + k, j + l - 2)] : 0);
            equations.matrix(a, b) = sums[monomial(i + k, j + l)] + slopeWeight * crossed;
        }
        // Keeps the higher terms at zero where the samples do not determine them.
        equations.matrix(a, a) += i + j < 2 ? 1e-9 : scale * (i + j == 2 ? 5e-6F : 2e-5F);
    }
    return equations;
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {
namespace {

template <int Terms>
void solve(const HeightEquations& equations, HeightFunction& sheet) {
    const Eigen::Matrix<double, Terms, Terms> matrix = equations.matrix.topLeftCorner<Terms, Terms>();
    const Eigen::Matrix<double, Terms, 1> solution = matrix.llt().solve(equations.right.head<Terms>());
    for (int i = 0; i < Terms; ++i) sheet.coefficients[i] = static_cast<float>(solution[i]);
}

}  // namespace

HWY_EXPORT(heightEquations);

HeightEquations heightEquations(const Samples& samples, const Buffer<float>& weights, float slopeLength,
                                bool evenIfFolded) {
    return HWY_DYNAMIC_DISPATCH(heightEquations)(samples, weights, slopeLength, evenIfFolded);
}

HeightFunction solveHeight(const HeightEquations& equations, Basis basis) {
    HeightFunction sheet{equations.axes, {}};
    (basis == Basis::Quadratic ? solve<6> : solve<10>)(equations, sheet);
    sheet.coefficients[0] += equations.meanHeight;
    return sheet;
}

}  // namespace vdbtools::recon
#endif
