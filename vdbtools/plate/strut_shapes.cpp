#include "vdbtools/plate/strut_shapes.h"

#include <numbers>

namespace vdbtools::detail {
namespace {

/// The rings go from the pole of one ball to that of the other. The side meets each at the same latitude.
void addStrutShell(const Capsule& strut, int sides, Mesh& mesh) {
    constexpr double kPole = std::numbers::pi / 2;
    const int ringsEach = std::max(2, sides / 4);
    const Vec3 across = strut.axis.unitOrthogonal();
    const Vec3 third = strut.axis.cross(across);
    const double waist = -std::asin(strut.taper);
    const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
    std::uint32_t rings = 0;
    const auto addRing = [&](double along, double latitude) {
        for (int k = 0; k < sides; ++k) {
            const double turn = 2 * std::numbers::pi * k / sides;
            const Vec3 out = std::cos(latitude) * (std::cos(turn) * across + std::sin(turn) * third) +
                             std::sin(latitude) * strut.axis;
            mesh.vertices.emplace_back(strut.centreAt(along) + strut.radiusAt(along) * out);
        }
        ++rings;
    };
    for (int i = 1; i <= ringsEach; ++i) addRing(0, std::lerp(-kPole, waist, 1.0 * i / ringsEach));
    for (int i = strut.length > 0 ? 0 : 1; i < ringsEach; ++i)
        addRing(strut.length, std::lerp(waist, kPole, 1.0 * i / ringsEach));
    const auto pole = static_cast<std::uint32_t>(mesh.vertices.size());
    mesh.vertices.emplace_back(strut.centreAt(-strut.radius));
    mesh.vertices.emplace_back(strut.centreAt(strut.length + strut.radiusAt(strut.length)));
    const auto at = [&](std::uint32_t ring, int k) -> std::uint32_t {
        return first + ring * sides + k % sides;
    };
    for (int k = 0; k < sides; ++k) {
        mesh.triangles.emplace_back(pole, at(0, k + 1), at(0, k));
        mesh.triangles.emplace_back(pole + 1, at(rings - 1, k), at(rings - 1, k + 1));
        for (std::uint32_t ring = 1; ring < rings; ++ring) {
            mesh.triangles.emplace_back(at(ring - 1, k), at(ring - 1, k + 1), at(ring, k + 1));
            mesh.triangles.emplace_back(at(ring - 1, k), at(ring, k + 1), at(ring, k));
        }
    }
}

}  // namespace

StrutSections::StrutSections(const Strut& strut, const Frame& frame)
    : frame_(frame),
      capsule_(capsuleOf(strut.from, strut.to, strut.fromRadius, strut.toRadius)),
      bounds_(strut.bounds()) {}

Run StrutSections::voxelsBetween(int axis, double low, double high) const {
    const auto firstFrom = [&](double place) {
        const double index = (place - frame_.corner[axis]) / frame_.pitch[axis] + 0.5;
        return static_cast<int>(std::clamp(index, 0.0, 1.0 * frame_.size[axis]));
    };
    return {firstFrom(low), firstFrom(high)};
}

Run StrutSections::rowsIn(int layer) const {
    const Capsule& c = capsule_;
    if (std::abs(c.axis.z()) < 0.1) return voxelsBetween(1, bounds_.min().y(), bounds_.max().y());
    const double radius = std::max(c.radius, c.radiusAt(c.length));
    const double middle = (frame_.centre({0, 0, layer}).z() - c.from.z()) / c.axis.z();
    const auto yAt = [&](double along) { return c.centreAt(std::clamp(along, 0.0, c.length)).y(); };
    const double a = yAt(middle - radius / c.axis.z());
    const double b = yAt(middle + radius / c.axis.z());
    return voxelsBetween(1, std::min(a, b) - radius, std::max(a, b) + radius);
}

// A strut is convex, so the row is within it between the outermost places where it meets a ball or the side.
Run StrutSections::runIn(int row, int layer) const {
    const Capsule& c = capsule_;
    Vec3 offset = frame_.centre({0, row, layer}) - c.from;
    offset.x() = 0;
    Interval within{HUGE_VAL, -HUGE_VAL};
    const auto add = [&](double x) { within = {std::min(within.low, x), std::max(within.high, x)}; };
    for (const double along : {0.0, c.length}) {
        const double squared =
            c.radiusAt(along) * c.radiusAt(along) - (offset - along * c.axis).tail<2>().squaredNorm();
        if (squared <= 0) continue;
        add(along * c.axis.x() - std::sqrt(squared));
        add(along * c.axis.x() + std::sqrt(squared));
    }
    // On the side, (1 - taper²) (|p|² - radius²) = t², where t = p · axis + taper radius runs from 0 to
    // (1 - taper²) length.
    const double squeeze = 1 - c.taper * c.taper;
    const double start = offset.dot(c.axis) + c.taper * c.radius;
    const double square = squeeze - c.axis.x() * c.axis.x();
    const double half = c.axis.x() * start;
    const double constant = squeeze * (offset.squaredNorm() - c.radius * c.radius) - start * start;
    if (const double discriminant = half * half - square * constant; discriminant > 0) {
        const double sum = half + std::copysign(std::sqrt(discriminant), half);
        for (const double x : {sum / square, constant / sum}) {
            const double t = start + x * c.axis.x();
            if (t >= 0 && t <= squeeze * c.length) add(x);
        }
    }
    return voxelsBetween(0, c.from.x() + within.low, c.from.x() + within.high);
}

Mesh meshOfStruts(std::span<const Strut> struts, int sides) {
    // Struts that share a ball would share vertices too, and a reader would weld their shells together.
    constexpr double kStagger = 1e-3;
    Mesh mesh;
    for (size_t i = 0; i < struts.size(); ++i) {
        const Strut& strut = struts[i];
        const double scale = 1 - kStagger * static_cast<double>(i % 7);
        addStrutShell(capsuleOf(strut.from, strut.to, scale * strut.fromRadius, scale * strut.toRadius),
                      sides, mesh);
    }
    return mesh;
}

}  // namespace vdbtools::detail
