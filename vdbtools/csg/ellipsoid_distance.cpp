#include "vdbtools/csg/ellipsoid_distance.h"

namespace vdbtools {
namespace {

/// The nearest point is `radii² p / (t + radii²)` for the t that puts it on the ellipsoid (Eberly). Newton's
/// method on the reciprocal of its norm rises to that steadily, and a step from beyond it lands short of it.
/// Each row is a point, and the unknown is t plus the least radius squared.
template <int Count>
class NearestOnEllipsoid {
public:
    using Column = Eigen::Array<double, Count, 1>;
    using Rows = Eigen::Array<double, Count, 3>;

    NearestOnEllipsoid(const Vec3& radii, const Rows& points)
        : least_(radii.minCoeff()),
          gaps_(radii.transpose().array().square() - least_ * least_),
          at_(points.abs().max(1e-12 * least_)) {
        const Eigen::Array<double, 1, 3> inverses = radii.transpose().array().inverse();
        const Rows weights = at_.rowwise() * radii.transpose().array();
        const Column lowest = (weights.rowwise() - gaps_).rowwise().maxCoeff();
        const Column norms = sumOf((at_.rowwise() * inverses).square());
        shifts_ = lowest.max(least_ * least_ + (norms.sqrt() - 1) * norms /
                                                   sumOf((at_.rowwise() * inverses.square()).square()));
        Column going = Column::Ones();
        for (int step = 0; step < 100 && going.sum() > 0; ++step) {
            const Rows factors = factorsOf();
            const Rows squares = (weights * factors).square();
            const Column sums = sumOf(squares);
            const Column rises = going * (sums.sqrt() - 1) * sums / sumOf(squares * factors);
            shifts_ = lowest.max(shifts_ + rises);
            going = (rises.abs() > 1e-6 * shifts_).template cast<double>();
        }
    }

    /// For the points' absolute values, and of any length.
    Rows normals() const { return at_ * factorsOf(); }

    Column distances() const { return (shifts_ - least_ * least_) * sumOf(normals().square()).sqrt(); }

private:
    static Column sumOf(const Rows& rows) { return rows.col(0) + rows.col(1) + rows.col(2); }

    Rows factorsOf() const {
        Rows factors;
        for (int axis = 0; axis < 3; ++axis) factors.col(axis) = (shifts_ + gaps_[axis]).inverse();
        return factors;
    }

    double least_;
    Eigen::Array<double, 1, 3> gaps_;
    Rows at_;
    Column shifts_;
};

}  // namespace

[[gnu::flatten]] Sample EllipsoidDistance::operator()(const Vec3& point) const {
    const NearestOnEllipsoid<1> nearest(radii, point.transpose().array());
    const Vec3 normal = nearest.normals().matrix().normalized();
    return {nearest.distances()[0], (point.array() < 0).select(-normal, normal)};
}

[[gnu::flatten]] void EllipsoidDistance::operator()(std::span<const Vec3> points,
                                                    std::span<double> values) const {
    constexpr int kTogether = 8;
    for (size_t first = 0; first < points.size(); first += kTogether) {
        Eigen::Array<double, kTogether, 3> rows;
        for (int i = 0; i < kTogether; ++i) rows.row(i) = points[std::min(first + i, points.size() - 1)];
        const auto distances = NearestOnEllipsoid<kTogether>(radii, rows).distances();
        std::copy_n(distances.data(), std::min<size_t>(kTogether, points.size() - first), &values[first]);
    }
}

}  // namespace vdbtools
