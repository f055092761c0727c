#include "vdbtools/lattice/cells.h"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/lattice/cells.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"
// It needs highway.h first.
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// The angle of (x, y) in turns, from -0.5 to 0.5.
HWY_INLINE Floats turnsOf(Floats x, Floats y) {
    const Floats across = hn::Max(hn::Abs(x), splat(1e-20F));
    const Floats acute = hn::Atan(kFloats, hn::Abs(y) / across) * splat(0.5F / std::numbers::pi_v<float>);
    return hn::CopySign(hn::IfThenElse(x < splat(0), splat(0.5F) - acute, acute), y);
}

void toCurvedCell(const CellMapping& cells, const Batch& points, float* u, float* v, float* w) {
    const std::array from{points.x, points.y, points.z};
    const Vectors origin = splat(Vec3f(cells.upright(points.origin - cells.origin).cast<float>()));
    const Vec3f inverse = cells.size.cwiseInverse().cast<float>();
    for (size_t i = 0; i < points.size; i += kLanes) {
        const Vectors p =
            (origin + load(from[(cells.axis + 1) % 3], from[(cells.axis + 2) % 3], from[cells.axis], i)) *
            splat(inverse.x());
        const Floats around = turnsOf(p.x, p.y) * splat(static_cast<float>(cells.around));
        const Floats outward = hn::Sqrt(hn::MulAdd(p.x, p.x, p.y * p.y));
        store(around - hn::Floor(around), v + i);
        if (cells.shape == CellShape::Cylinder) {
            const Floats along = p.z * splat(inverse.z() / inverse.x());
            store(outward, u + i);
            store(along - hn::Floor(along), w + i);
        } else {
            store(hn::Sqrt(dot(p, p)), u + i);
            store(turnsOf(hn::Neg(p.z), outward) * splat(static_cast<float>(2 * cells.down)), w + i);
        }
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

using std::numbers::pi;

HWY_EXPORT(toCurvedCell);

void CellMapping::toFirstCell(const Batch& points, float* u, float* v, float* w) const {
    HWY_DYNAMIC_DISPATCH(toCurvedCell)(*this, points, u, v, w);
}

Vec3 CellMapping::offsetOf(const Vec3& cell) const {
    Vec3 offset = cell.cwiseProduct(size);
    if (!isCurved()) return offset;
    double outward = offset.x();
    offset[axis] = offset.z();
    if (shape == CellShape::Sphere) {
        offset[axis] = -outward * std::cos(pi * cell.z() / down);
        outward *= std::sin(pi * cell.z() / down);
    }
    offset[(axis + 1) % 3] = outward * std::cos(2 * pi * cell.y() / around);
    offset[(axis + 2) % 3] = outward * std::sin(2 * pi * cell.y() / around);
    return offset;
}

Vec3 CellMapping::toCells(const Vec3& world) const {
    if (!isCurved()) return (world - origin).cwiseQuotient(size);
    const Vec3 p = upright(world - origin);
    const double turned = std::atan2(p.y(), p.x()) / (2 * pi) * around;
    if (shape == CellShape::Cylinder) return {p.head<2>().norm() / size.x(), turned, p.z() / size.z()};
    return {p.norm() / size.x(), turned, std::atan2(p.head<2>().norm(), -p.z()) / pi * down};
}

Eigen::Isometry3d CellMapping::motion(const Coord& steps) const {
    if (!isCurved()) return Eigen::Isometry3d(Eigen::Translation3d(offsetOf(steps.cast<double>())));
    return Eigen::Translation3d((repeats(2) ? steps.z() * size.z() : 0) * Vec3::Unit(axis)) *
           Eigen::AngleAxisd(2 * pi * steps.y() / around, Vec3::Unit(axis));
}

CoordBox CellMapping::touching(const Bounds& box) const {
    const auto whole = [](const Vec3& cell) -> Coord {
        return cell.array().floor().max(-1e9).min(1e9).cast<int>();
    };
    if (!isCurved()) return {whole(toCells(box.min())), whole(toCells(box.max()))};
    const Vec3 centre = upright(box.center() - origin);
    const Vec3 half = upright(box.sizes() / 2);
    const auto halfTurns = [](double radius, double distance) {
        return radius < distance ? std::asin(radius / distance) / pi : 1;
    };
    const bool ball = shape == CellShape::Sphere;
    const Vec3 reach((ball ? half.norm() : half.head<2>().norm()) / size.x(),
                     halfTurns(half.head<2>().norm(), centre.head<2>().norm()) / 2 * around,
                     ball ? halfTurns(half.norm(), centre.norm()) * down : half.z() / size.z());
    const Vec3 middle = toCells(box.center());
    CoordBox found(whole(middle - reach), whole(middle + reach));
    found.min().x() = std::max(found.min().x(), 0);
    found.max().y() = std::min(found.max().y(), found.min().y() + around - 1);
    if (ball) {
        found.min().z() = std::max(found.min().z(), 0);
        found.max().z() = std::min(found.max().z(), down - 1);
    }
    return found;
}

}  // namespace vdbtools
#endif
