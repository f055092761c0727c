#include "vdbtools/mesh/facet_finder.h"

namespace vdbtools {
namespace {

/// The corners are relative to the point.
double squaredDistanceToFacet(const std::array<Vec3, 3>& corners, const Vec3& normal) {
    double least = std::numeric_limits<double>::infinity();
    bool above = true;
    for (int i = 0; i < 3; ++i) {
        const Vec3 side = corners[(i + 1) % 3] - corners[i];
        if (corners[i].cross(side).dot(normal) > 0) continue;
        above = false;
        const double along = std::clamp(-corners[i].dot(side) / side.squaredNorm(), 0.0, 1.0);
        least = std::min(least, (corners[i] + along * side).squaredNorm());
    }
    return above ? std::pow(normal.dot(corners[0]), 2) / normal.squaredNorm() : least;
}

}  // namespace

FacetFinder::FacetFinder(const Mesh& mesh, const Eigen::Matrix3d& indexToLocal)
    : mesh_(mesh),
      indexToLocal_(indexToLocal),
      localToIndex_(indexToLocal.inverse()),
      bins_(mesh.triangles.size()) {
    for (size_t i = mesh.triangles.size(); i-- > 0;)
        bins_.add(detail::HashedBins::keyOf(mesh.centre(mesh.triangles[i]).array().floor().eval()));
}

std::array<Vec3, 2> FacetFinder::normalsNear(const Vec3& position) const {
    constexpr double kTie = 1.001;
    const Vec3 index = localToIndex_ * position;
    const Coord home = index.array().floor().cast<int>();
    double least = std::numeric_limits<double>::infinity();
    std::array<Vec3, 2> nearest{Vec3::Zero(), Vec3::Zero()};
    for (int step = 0; step < 27; ++step) {
        // The home cell comes first, and mostly rules the others out.
        const Coord cell = home + neighbourStep((step + 13) % 27);
        const Vec3 low = cell.cast<double>();
        if (Bounds(low, low + Vec3::Ones()).squaredExteriorDistance(index) > kTie * least) continue;
        bins_.anyIn(detail::HashedBins::keyOf(cell), [&](std::uint32_t item) {
            std::array<Vec3, 3> corners;
            for (int k = 0; k < 3; ++k)
                corners[k] = indexToLocal_ * (mesh_.vertices[mesh_.triangles.rbegin()[item][k]] - index);
            const Vec3 normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
            const double distance = squaredDistanceToFacet(corners, normal);
            if (!(distance <= kTie * least)) return false;
            const Vec3 unit = normal.normalized();
            if (kTie * distance < least) nearest = {unit, unit};
            if (unit.dot(nearest[0]) < nearest[1].dot(nearest[0])) nearest[1] = unit;
            least = std::min(least, distance);
            return false;
        });
    }
    return nearest;
}

}  // namespace vdbtools
