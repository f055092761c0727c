#include "vdbtools/csg/ellipsoid_distance.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/csg/ellipsoid_distance.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// The nearest point is `radii² p / (t + radii²)` for the t that puts it on the ellipsoid (Eberly). Newton's
/// method on the reciprocal of its norm rises to that steadily, and a step from beyond it lands short of it.
/// Each lane is a point, lengths are in least radii, and the unknown is t plus one.
template <class Tag>
class NearestOnEllipsoid {
public:
    using Lanes = hn::Vec<Tag>;
    using Triple = std::array<Lanes, 3>;

    HWY_INLINE void start(const Vec3& radii, const Triple& points) {
        Lanes norm = all(0);
        Lanes slope = all(0);
        lowest_ = all(0);
        for (int axis = 0; axis < 3; ++axis) {
            const Lanes inverse = all(1 / (radii[axis] * radii[axis]));
            gaps_[axis] = all(radii[axis] * radii[axis] - 1);
            at_[axis] = hn::Max(hn::Abs(points[axis]), all(1e-12));
            weights_[axis] = at_[axis] * all(radii[axis]);
            lowest_ = hn::Max(lowest_, weights_[axis] - gaps_[axis]);
            const Lanes square = at_[axis] * at_[axis] * inverse;
            norm += square;
            slope = hn::MulAdd(square, inverse, slope);
        }
        shift_ = hn::Max(lowest_, all(1) + (hn::Sqrt(norm) - all(1)) * norm / slope);
        going_ = all(1);
    }

    /// Returns whether some lane needs another.
    HWY_INLINE bool step() {
        const Triple factors = factorsOf();
        Lanes norm = all(0);
        Lanes slope = all(0);
        for (int axis = 0; axis < 3; ++axis) {
            const Lanes term = weights_[axis] * factors[axis];
            norm = hn::MulAdd(term, term, norm);
            slope = hn::MulAdd(term * term, factors[axis], slope);
        }
        const Lanes rise = going_ * (hn::Sqrt(norm) - all(1)) * norm / slope;
        shift_ = hn::Max(lowest_, shift_ + rise);
        const auto more = hn::Abs(rise) > all(1e-6) * shift_;
        going_ = hn::IfThenElseZero(more, all(1));
        return !hn::AllFalse(Tag(), more);
    }

    /// `normals` are for the points' absolute values, and of any length.
    HWY_INLINE Lanes distances(Triple& normals) const {
        normals = factorsOf();
        Lanes square = all(0);
        for (int axis = 0; axis < 3; ++axis) {
            normals[axis] *= at_[axis];
            square = hn::MulAdd(normals[axis], normals[axis], square);
        }
        return (shift_ - all(1)) * hn::Sqrt(square);
    }

private:
    static HWY_INLINE Lanes all(double value) { return hn::Set(Tag(), value); }

    /// Three reciprocals for one division.
    HWY_INLINE Triple factorsOf() const {
        const Triple sums{shift_ + gaps_[0], shift_ + gaps_[1], shift_ + gaps_[2]};
        const Lanes inverse = all(1) / (sums[0] * sums[1] * sums[2]);
        return {sums[1] * sums[2] * inverse, sums[0] * sums[2] * inverse, sums[0] * sums[1] * inverse};
    }

    Triple gaps_, at_, weights_;
    Lanes lowest_, shift_, going_;
};

constexpr int kMostEllipsoidSteps = 100;

Sample sampleEllipsoid(const Vec3& radii, const Vec3& point) {
    using Tag = hn::CappedTag<double, 1>;
    const double least = radii.minCoeff();
    const Vec3 own = point * (1 / least);
    NearestOnEllipsoid<Tag> nearest;
    nearest.start(radii * (1 / least),
                  {hn::Set(Tag(), own.x()), hn::Set(Tag(), own.y()), hn::Set(Tag(), own.z())});
    for (int step = 0; step < kMostEllipsoidSteps && nearest.step();) ++step;
    NearestOnEllipsoid<Tag>::Triple lanes;
    const double distance = least * hn::GetLane(nearest.distances(lanes));
    Vec3 normal;
    for (int axis = 0; axis < 3; ++axis) normal[axis] = std::copysign(hn::GetLane(lanes[axis]), point[axis]);
    return {distance, normal * (1 / normal.norm())};
}

void distancesToEllipsoid(const Vec3& radii, std::span<const Vec3> points, std::span<double> values) {
    // Several vectors at once hide the time that a division takes.
    constexpr size_t kVectors = 4;
    constexpr size_t kTogether = kVectors * kDoubleLanes;
    const double least = radii.minCoeff();
    const Vec3 ratios = radii * (1 / least);
    for (size_t first = 0; first < points.size(); first += kTogether) {
        std::array<std::array<double, kTogether>, 3> rows;
        for (size_t i = 0; i < kTogether; ++i) {
            for (int axis = 0; axis < 3; ++axis)
                rows[axis][i] = points[std::min(first + i, points.size() - 1)][axis] * (1 / least);
        }
        std::array<NearestOnEllipsoid<DoubleTag>, kVectors> nearest;
        for (size_t v = 0; v < kVectors; ++v) {
            const size_t i = v * kDoubleLanes;
            nearest[v].start(ratios, {hn::LoadU(kDoubles, &rows[0][i]), hn::LoadU(kDoubles, &rows[1][i]),
                                      hn::LoadU(kDoubles, &rows[2][i])});
        }
        for (int step = 0, going = 1; step < kMostEllipsoidSteps && going > 0; ++step) {
            going = 0;
            for (auto& some : nearest) going += int{some.step()};
        }
        NearestOnEllipsoid<DoubleTag>::Triple normals;
        for (size_t v = 0; v < kVectors; ++v)
            hn::StoreU(nearest[v].distances(normals) * hn::Set(kDoubles, least), kDoubles,
                       &rows[0][v * kDoubleLanes]);
        std::copy_n(rows[0].data(), std::min(kTogether, points.size() - first), &values[first]);
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(sampleEllipsoid);
HWY_EXPORT(distancesToEllipsoid);

Sample EllipsoidDistance::operator()(const Vec3& point) const {
    return HWY_DYNAMIC_DISPATCH(sampleEllipsoid)(radii, point);
}

void EllipsoidDistance::operator()(std::span<const Vec3> points, std::span<double> values) const {
    HWY_DYNAMIC_DISPATCH(distancesToEllipsoid)(radii, points, values);
}

}  // namespace vdbtools
#endif
