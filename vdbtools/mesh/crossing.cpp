#include "vdbtools/mesh/crossing.h"

namespace vdbtools {
namespace {

/// A triangle, or with a corner repeated, an edge.
using Hull = std::array<Vec3, 3>;

bool isSeparatingAxis(const Vec3& axis, const Hull& a, const Hull& b, double gap) {
    const auto heights = [&](const Hull& hull) {
        return Vec3(axis.dot(hull[0] - a[0]), axis.dot(hull[1] - a[0]), axis.dot(hull[2] - a[0]));
    };
    const Vec3 first = heights(a);
    const Vec3 second = heights(b);
    const double apart = std::max(first.minCoeff() - second.maxCoeff(), second.minCoeff() - first.maxCoeff());
    return apart > 0 && apart * apart > gap * gap * axis.squaredNorm();
}

bool areApart(const Hull& a, const Vec3& normalOfA, const Hull& b, const Vec3& normalOfB, double gap) {
    const auto separates = [&](const Vec3& axis) { return isSeparatingAxis(axis, a, b, gap); };
    if (separates(normalOfA) || separates(normalOfB)) return true;
    const auto edge = [](const Hull& hull, int i) -> Vec3 { return hull[(i + 1) % 3] - hull[i]; };
    for (int i = 0; i < 3; ++i) {
        if (separates(normalOfA.cross(edge(a, i))) || separates(normalOfB.cross(edge(b, i)))) return true;
    }
    for (int i = 0; i < 9; ++i) {
        if (separates(edge(a, i / 3).cross(edge(b, i % 3)))) return true;
    }
    return false;
}

}  // namespace

PlacedTriangle::PlacedTriangle(const Triangle& indices, const std::array<Vec3, 3>& positions)
    : corners(indices),
      points(positions),
      normal((points[1] - points[0]).cross(points[2] - points[0]).normalized()),
      box(points[0].cwiseMin(points[1]).cwiseMin(points[2]),
          points[0].cwiseMax(points[1]).cwiseMax(points[2])) {}

bool trianglesCross(const PlacedTriangle& a, const PlacedTriangle& b, double gap) {
    if ((a.box.min() - b.box.max()).cwiseMax(b.box.min() - a.box.max()).maxCoeff() > gap) return false;
    int shared = 0;
    int inA = 0;  // The sums of the shared corners' places.
    int inB = 0;
    for (int i = 0; i < 9; ++i) {
        if (a.corners[i / 3] != b.corners[i % 3]) continue;
        ++shared;
        inA += i / 3;
        inB += i % 3;
    }
    if (shared == 0) return !areApart(a.points, a.normal, b.points, b.normal, gap);
    if (shared == 1) {
        const auto opposite = [](const PlacedTriangle& t, int corner) -> Hull {
            return {t.points[(corner + 1) % 3], t.points[(corner + 2) % 3], t.points[(corner + 2) % 3]};
        };
        return !areApart(opposite(a, inA), b.normal, b.points, b.normal, gap) ||
               !areApart(opposite(b, inB), a.normal, a.points, a.normal, gap);
    }
    if (shared == 3) return true;
    const Vec3 across = a.points[3 - inA] - b.points[3 - inB];
    return a.normal.dot(b.normal) <= 0 &&
           std::min(std::abs(a.normal.dot(across)), std::abs(b.normal.dot(across))) <= gap;
}

}  // namespace vdbtools
