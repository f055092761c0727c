// The series are those of von Schnering and Nesper, "Nodal surfaces of Fourier series", Z. Phys. B 83 (1991),
// and the usual one for Lidin's surface.

#include "vdbtools/lattice/minimal_surface.h"

#include <fmt/format.h>

#include <array>
#include <numbers>

#include "vdbtools/core/dither.h"
#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

enum Wave { kOne, kSin, kCos, kSin2, kCos2 };

/// A product of waves along x, y and z, summed over the three cyclic orders of the axes.
struct CyclicTerm {
    double weight = 0;
    std::array<Wave, 3> waves{};
};

struct Series {
    std::string_view name;
    std::array<CyclicTerm, 3> terms;
};

constexpr std::array<Series, 6> kSeries{{
    {"gyroid", {{{1, {kSin, kCos}}}}},
    {"schwarz-p", {{{1, {kCos}}}}},
    {"schwarz-d", {{{1.0 / 3, {kSin, kSin, kSin}}, {1, {kSin, kCos, kCos}}}}},
    {"neovius", {{{3, {kCos}}, {4.0 / 3, {kCos, kCos, kCos}}}}},
    {"i-wp", {{{-2, {kCos, kCos}}, {1, {kCos2}}}}},
    {"lidinoid", {{{0.5, {kSin2, kCos, kSin}}, {-0.5, {kCos2, kCos2}}, {0.05, {}}}}},
}};

}  // namespace

std::vector<std::string> MinimalSurface::names() {
    std::vector<std::string> all(kSeries.size());
    std::ranges::transform(kSeries, all.begin(), &Series::name);
    return all;
}

MinimalSurface::MinimalSurface(std::string_view name)
    : index_(std::ranges::find(kSeries, name, &Series::name) - kSeries.begin()) {
    if (index_ == kSeries.size())
        throw InvalidArgument(fmt::format("there is no minimal surface '{}'", name));
}

double MinimalSurface::value(const Vec3& point, Vec3* gradient) const {
    constexpr double kTurn = 2 * std::numbers::pi;
    std::array<std::array<double, 5>, 3> waves;
    std::array<std::array<double, 5>, 3> slopes;
    for (int axis = 0; axis < 3; ++axis) {
        const double s = std::sin(kTurn * point[axis]);
        const double c = std::cos(kTurn * point[axis]);
        waves[axis] = {1, s, c, 2 * s * c, c * c - s * s};
        slopes[axis] = {0, c, -s, 2 * waves[axis][kCos2], -2 * waves[axis][kSin2]};
    }
    double sum = 0;
    Vec3 slope = Vec3::Zero();
    for (const CyclicTerm& term : kSeries[index_].terms) {
        for (int x = 0; x < 3 && term.weight != 0; ++x) {
            const int y = (x + 1) % 3;
            const int z = (x + 2) % 3;
            const auto [a, b, c] = term.waves;
            sum += term.weight * waves[x][a] * waves[y][b] * waves[z][c];
            slope[x] += term.weight * slopes[x][a] * waves[y][b] * waves[z][c];
            slope[y] += term.weight * waves[x][a] * slopes[y][b] * waves[z][c];
            slope[z] += term.weight * waves[x][a] * waves[y][b] * slopes[z][c];
        }
    }
    if (gradient != nullptr) *gradient = kTurn * slope;
    return sum;
}

// By the coarea formula, it is the mean slope within a thin shell of values, over that shell's width.
double MinimalSurface::area() const {
    constexpr int kSamples = 20'000;
    constexpr double kShell = 0.1;
    const Vec3 stride(detail::kEvenStrides.data());
    double sum = 0;
    for (int i = 0; i < kSamples; ++i) {
        const Vec3 point = i * stride;
        Vec3 gradient;
        if (std::abs(value(point - point.array().floor().matrix(), &gradient)) < kShell)
            sum += gradient.norm();
    }
    return sum / kSamples / (2 * kShell);
}

}  // namespace vdbtools
