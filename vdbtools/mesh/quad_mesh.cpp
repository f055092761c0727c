#include "vdbtools/mesh/quad_mesh.h"

#include <array>
#include <limits>
#include <numbers>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

/// Angles are kept as values that rise with them, which spares an arc cosine for each corner.
struct QualityTally {
    size_t inverted = 0;
    size_t goodAngles = 0;
    double leastTurn = 3;  ///< Minus the cosine up to 180 degrees; from there on, two plus the cosine.
    double greatestTurn = -1;
    double leastJacobian = 1;
    double jacobianSum = 0;
    double aspectRatio = 1;
    double warpCosine = 1;

    void operator+=(const QualityTally& other) {
        inverted += other.inverted;
        goodAngles += other.goodAngles;
        leastTurn = std::min(leastTurn, other.leastTurn);
        greatestTurn = std::max(greatestTurn, other.greatestTurn);
        leastJacobian = std::min(leastJacobian, other.leastJacobian);
        jacobianSum += other.jacobianSum;
        aspectRatio = std::max(aspectRatio, other.aspectRatio);
        warpCosine = std::min(warpCosine, other.warpCosine);
    }
};

QualityTally tallyOf(const QuadMesh& mesh, const Quad& quad) {
    std::array<Vec3, 4> sides;
    Eigen::Array4d lengths;
    for (int i = 0; i < 4; ++i) {
        sides[i] = mesh.vertices[quad[(i + 1) % 4]] - mesh.vertices[quad[i]];
        lengths[i] = sides[i].norm();
        if (lengths[i] > 0) sides[i] /= lengths[i];
    }
    const Vec3 normal = mesh.areaNormal(quad).normalized();
    QualityTally tally;
    std::array<Vec3, 4> cornerNormals;
    for (int i = 0; i < 4; ++i) {
        const Vec3& before = sides[(i + 3) % 4];
        cornerNormals[i] = before.cross(sides[i]);
        const double jacobian = cornerNormals[i].dot(normal);
        const double turn = jacobian >= 0 ? before.dot(sides[i]) : 2 - before.dot(sides[i]);
        tally.goodAngles += size_t{jacobian > 0 && std::abs(turn) <= std::numbers::sqrt2 / 2};
        tally.leastTurn = std::min(tally.leastTurn, turn);
        tally.greatestTurn = std::max(tally.greatestTurn, turn);
        tally.leastJacobian = std::min(tally.leastJacobian, jacobian);
        cornerNormals[i].normalize();
    }
    tally.inverted = size_t{!(tally.leastJacobian > 0)};
    tally.jacobianSum = tally.leastJacobian;
    tally.aspectRatio = lengths.minCoeff() > 0 ? lengths.maxCoeff() / lengths.minCoeff()
                                               : std::numeric_limits<double>::infinity();
    tally.warpCosine =
        std::min(cornerNormals[0].dot(cornerNormals[2]), cornerNormals[1].dot(cornerNormals[3]));
    return tally;
}

double degreesOfCosine(double cosine) {
    return std::acos(std::clamp(cosine, -1.0, 1.0)) * 180 / std::numbers::pi;
}

double degreesOfTurn(double turn) {
    return turn <= 1 ? degreesOfCosine(-turn) : 360 - degreesOfCosine(turn - 2);
}

}  // namespace

Mesh triangulate(const QuadMesh& mesh) {
    Mesh cut{mesh.vertices, std::vector<Triangle>(2 * mesh.quads.size())};
    forEach(mesh.quads.size(), kLightGrain, [&](size_t i) {
        const Quad& q = mesh.quads[i];
        const auto halves = [&](int from) {
            return std::pair(Triangle(q[from], q[from + 1], q[from + 2]),
                             Triangle(q[from], q[from + 2], q[(from + 3) % 4]));
        };
        const auto folds = [&](int from) {
            return cut.areaNormal(halves(from).first).dot(cut.areaNormal(halves(from).second)) <= 0;
        };
        const auto length = [&](int from) {
            return (mesh.vertices[q[from]] - mesh.vertices[q[from + 2]]).squaredNorm();
        };
        int from = length(1) < length(0) ? 1 : 0;
        if (folds(from) && !folds(1 - from)) from = 1 - from;
        std::tie(cut.triangles[2 * i], cut.triangles[2 * i + 1]) = halves(from);
    });
    return cut;
}

QuadQuality measureQuality(const QuadMesh& mesh) {
    if (mesh.quads.empty()) return {};
    const QualityTally tally =
        sumOver(mesh.quads.size(), QualityTally{}, [&](size_t i) { return tallyOf(mesh, mesh.quads[i]); });
    const auto count = static_cast<double>(mesh.quads.size());
    return {.inverted = tally.inverted,
            .leastAngle = degreesOfTurn(tally.leastTurn),
            .greatestAngle = degreesOfTurn(tally.greatestTurn),
            .goodAngles = static_cast<double>(tally.goodAngles) / (4 * count),
            .leastJacobian = tally.leastJacobian,
            .meanJacobian = tally.jacobianSum / count,
            .worstAspectRatio = tally.aspectRatio,
            .worstWarp = degreesOfCosine(tally.warpCosine)};
}

}  // namespace vdbtools
