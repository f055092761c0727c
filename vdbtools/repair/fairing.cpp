#include "vdbtools/repair/fairing.h"

#include <Eigen/SparseCholesky>

namespace vdbtools::mend {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using Rows = Eigen::Matrix<double, Eigen::Dynamic, 3>;

/// Applied to positions, it gives at the rim the outward tangent times the rim's length there.
Sparse cotangentLaplacian(const Mesh& cap) {
    const auto count = static_cast<Eigen::Index>(cap.vertices.size());
    std::vector<Eigen::Triplet<double>> terms;
    for (const Triangle& t : cap.triangles) {
        for (int k = 0; k < 3; ++k) {
            const std::uint32_t a = t[(k + 1) % 3];
            const std::uint32_t b = t[(k + 2) % 3];
            const Vec3 toA = (cap.vertices[a] - cap.vertices[t[k]]).normalized();
            const Vec3 toB = (cap.vertices[b] - cap.vertices[t[k]]).normalized();
            const double weight = toA.dot(toB) / std::max(toA.cross(toB).norm(), 0.02) / 2;
            terms.insert(terms.end(), {{int(a), int(b), -weight}, {int(b), int(a), -weight}});
        }
    }
    Sparse laplacian(count, count);
    laplacian.setFromTriplets(terms.begin(), terms.end());
    // No weight may be negative, or the systems would not be definite.
    laplacian.coeffs() = laplacian.coeffs().min(-1e-3);
    const Eigen::VectorXd sums = laplacian * Eigen::VectorXd::Ones(count);
    return laplacian - Sparse(sums.asDiagonal());
}

Rows positionsOf(const Mesh& cap) {
    Rows positions(cap.vertices.size(), 3);
    for (int i = 0; i < positions.rows(); ++i) positions.row(i) = cap.vertices[i] - cap.vertices[0];
    return positions;
}

void moveInner(Mesh& cap, const Sparse& system, const Rows& forces) {
    const Eigen::SimplicialLDLT<Sparse> solver(system);
    if (solver.info() != Eigen::Success) return;
    const Rows moves = solver.solve(forces);
    if (!moves.allFinite()) return;
    for (int i = 0; i < moves.rows(); ++i)
        cap.vertices[cap.vertices.size() - moves.rows() + i] += moves.row(i);
}

/// 1 up to 60 degrees, 0 from 78 on.
double shareToFollow(double cosine) {
    return std::clamp((cosine - 0.2) / 0.3, 0.0, 1.0);
}

}  // namespace

void fair(Mesh& cap, const std::vector<Vec3f>& rimNormals) {
    const auto rim = static_cast<int>(rimNormals.size());
    const auto inner = static_cast<int>(cap.vertices.size()) - rim;
    Sparse laplacian = cotangentLaplacian(cap);
    moveInner(cap, laplacian.bottomRightCorner(inner, inner),
              -(laplacian * positionsOf(cap)).bottomRows(inner));

    laplacian = cotangentLaplacian(cap);
    Rows normals = Rows::Zero(rim + inner, 3);
    Eigen::VectorXd areas = Eigen::VectorXd::Zero(rim + inner);
    for (const Triangle& t : cap.triangles) {
        for (const std::uint32_t corner : t) {
            normals.row(corner) += cap.areaNormal(t);
            areas[corner] += cap.areaNormal(t).norm();
        }
    }
    const auto cosineAt = [&](int i) {
        return normals.row(i).normalized().dot(rimNormals[i].cast<double>());
    };
    double meanCosine = 0;
    for (int i = 0; i < rim; ++i) meanCosine += cosineAt(i) / rim;

    // The least bending that turns the rim's tangents into the surface's plane. A plate with a slope of
    // 2 tan(a/2) at its rim rises as high as a ball's cap that leans by a.
    Rows bends = laplacian * positionsOf(cap);
    for (int i = 0; i < rim; ++i) {
        const double lean =
            bends.row(i).dot(rimNormals[i].cast<double>()) * 2 / (1 + std::max(cosineAt(i), 0.0));
        bends.row(i) = lean * shareToFollow(std::min(meanCosine, cosineAt(i))) * normals.row(i).normalized();
    }
    const Sparse moved = laplacian.rightCols(inner);
    const Eigen::VectorXd weights = (areas / areas.mean()).cwiseMax(0.01).cwiseInverse();
    const Sparse weighted = weights.asDiagonal() * moved;
    moveInner(cap, Sparse(weighted.transpose()) * moved, -(weighted.transpose() * bends));
}

}  // namespace vdbtools::mend
