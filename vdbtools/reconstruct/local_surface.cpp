#include "vdbtools/reconstruct/local_surface.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace vdbtools::recon {

Plane fitPlane(const Cloud& cloud, Neighbours neighbours) {
    const Vec3f& first = cloud[neighbours[0].index].position;
    Vec3 sum = Vec3::Zero();
    Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
    for (const Neighbour& neighbour : neighbours) {
        const Vec3 offset = (cloud[neighbour.index].position - first).cast<double>();
        sum += offset;
        products.noalias() += offset * offset.transpose();
    }
    const auto count = static_cast<double>(neighbours.size());
    const Vec3 mean = sum / count;
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
    solver.computeDirect(products / count - mean * mean.transpose());
    return {first + mean.cast<float>(), solver.eigenvectors().cast<float>(),
            solver.eigenvalues().cwiseMax(0).cwiseSqrt().cast<float>()};
}

Sheet findSheet(const Cloud& cloud, const Vec3f& through, Neighbours neighbours) {
    constexpr int kTried = 7;
    constexpr int kHalf = kNeighbours / 2;
    constexpr int kFew = 5;
    constexpr float kCloser = 50;
    Eigen::Matrix<float, kNeighbours, 3> offsets;
    for (int i = 0; i < kNeighbours; ++i) offsets.row(i) = cloud[neighbours[i].index].position - through;
    Sheet best{Vec3f::UnitZ(), std::numeric_limits<float>::infinity()};
    for (int a = 1; a < kTried; ++a) {
        for (int b = 0; b < a; ++b) {
            Vec3f normal = offsets.row(a).cross(offsets.row(b));
            const float length = normal.norm();
            if (!(length > 0.3F * offsets.row(a).norm() * offsets.row(b).norm())) continue;
            normal /= length;
            Eigen::Matrix<float, kNeighbours, 1> heights = (offsets * normal).cwiseAbs();
            // Fewer points will do if they fit far more closely.
            const bool better = (heights.array() < best.thickness).count() >= kHalf ||
                                (heights.array() < best.thickness / kCloser).count() >= kFew;
            if (!better) continue;
            std::sort(heights.begin(), heights.end());
            best = {normal, std::min(heights[kHalf - 1], kCloser * heights[kFew - 1])};
        }
    }
    return best;
}

Paraboloid::Paraboloid(const Cloud& cloud, Neighbours neighbours)
    : plane_(fitPlane(cloud, neighbours)), scale_(std::max(plane_.spread[2], 1e-12F)) {
    Eigen::Matrix<double, 6, 6> gram = 1e-6 * Eigen::Matrix<double, 6, 6>::Identity();
    Terms moments = Terms::Zero();
    double squares = 0;
    for (const Neighbour& neighbour : neighbours) {
        const Vec3 local = toLocal(cloud[neighbour.index].position);
        const Terms terms = termsAt(local);
        gram.noalias() += terms * terms.transpose();
        moments += local[0] * terms;
        squares += local[0] * local[0];
    }
    coefficients_ = gram.llt().solve(moments);
    const double freedom = static_cast<double>(neighbours.size()) - static_cast<double>(moments.size());
    residual_ =
        scale_ * static_cast<float>(std::sqrt(std::max(0.0, squares - coefficients_.dot(moments)) / freedom));
}

Vec3f Paraboloid::project(const Vec3f& position) const {
    const Vec3 local = toLocal(position);
    return position +
           scale_ * static_cast<float>(coefficients_.dot(termsAt(local)) - local[0]) * plane_.normal();
}

Vec3 Paraboloid::toLocal(const Vec3f& position) const {
    return (plane_.axes.transpose() * (position - plane_.centre) / scale_).cast<double>();
}

Paraboloid::Terms Paraboloid::termsAt(const Vec3& local) {
    return {1, local[1], local[2], local[1] * local[1], local[1] * local[2], local[2] * local[2]};
}

}  // namespace vdbtools::recon
