// A solid binary space partition on the mesh's own planes (Thibault and Naylor, 1987).

#include "vdbtools/csg/polyhedron.h"

#include <random>

#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

constexpr size_t kMostFlatTriangles = 2000;
constexpr size_t kMostPlanes = 150;
constexpr size_t kMostHalfSpaces = 600;

struct Facet {
    std::vector<Vec3> corners;
    size_t plane;
};

using Facets = std::vector<Facet>;

class Partition {
public:
    explicit Partition(const MeshSolid& solid)
        : mesh_(solid.mesh), tolerance_(5e-7 * solid.bounds().sizes().maxCoeff()) {}

    std::optional<Scene> run() {
        const std::optional<Facets> facets = findPlanes();
        return facets ? solidOf(*facets) : std::nullopt;
    }

private:
    Interval heightsOf(const std::vector<Vec3>& corners, size_t plane) const {
        const auto height = [&](const Vec3& corner) { return planes_[plane].signedDistance(corner); };
        const auto [lowest, highest] = std::ranges::minmax(corners, {}, height);
        return {height(lowest), height(highest)};
    }

    double gapOf(const std::vector<Vec3>& corners, size_t plane) const {
        const Interval heights = heightsOf(corners, plane);
        return std::max(-heights.low, heights.high);
    }

    /// The largest triangles know their planes best. Gives none if there are many, or if a side is not quite
    /// flat.
    std::optional<Facets> findPlanes() {
        std::vector<Triangle> triangles = mesh_.triangles;
        std::ranges::stable_sort(triangles, std::greater(),
                                 [&](const Triangle& t) { return mesh_.areaNormal(t).norm(); });
        Facets facets;
        for (const Triangle& t : triangles) {
            const Vec3 normal = mesh_.areaNormal(t).normalized();
            Facet facet{{mesh_.vertices[t[0]], mesh_.vertices[t[1]], mesh_.vertices[t[2]]}, 0};
            if (normal.isZero()) continue;
            const auto isOwn = [&](size_t plane) {
                return planes_[plane].normal().dot(normal) > 0.999 &&
                       gapOf(facet.corners, plane) < 100 * tolerance_;
            };
            while (facet.plane < planes_.size() && !isOwn(facet.plane)) ++facet.plane;
            if (facet.plane == planes_.size()) planes_.emplace_back(normal, facet.corners[0]);
            if (planes_.size() > kMostPlanes || gapOf(facet.corners, facet.plane) > tolerance_)
                return std::nullopt;
            facets.push_back(std::move(facet));
        }
        return facets;
    }

    /// One with all the facets on one side of it, or else the one that leaves the fewest pieces.
    size_t choosePlane(const Facets& facets) const {
        std::vector<std::pair<std::ptrdiff_t, size_t>> costs;
        for (const Facet& own : facets) {
            if (std::ranges::count(costs, own.plane, &std::pair<std::ptrdiff_t, size_t>::second) > 0)
                continue;
            std::ptrdiff_t ahead = 0;
            std::ptrdiff_t behind = 0;
            for (const Facet& facet : facets) {
                const Interval heights = heightsOf(facet.corners, own.plane);
                ahead += static_cast<int>(heights.high > 4 * tolerance_);
                behind += static_cast<int>(heights.low < -4 * tolerance_);
            }
            if (ahead == 0 || behind == 0) return own.plane;
            costs.emplace_back(ahead + behind, own.plane);
        }
        return std::ranges::min(costs).second;
    }

    /// Of facets that must not be empty, within the cell that holds them.
    std::optional<Scene> solidOf(const Facets& facets) {
        if ((halfSpaces_ += 2) > kMostHalfSpaces) return std::nullopt;
        const size_t index = choosePlane(facets);
        const Plane& plane = planes_[index];
        Facets behind;
        Facets ahead;
        for (const Facet& facet : facets) {
            const Interval heights = heightsOf(facet.corners, index);
            const bool below = heights.low < -4 * tolerance_;
            const bool above = heights.high > 4 * tolerance_;
            if (below)
                behind.push_back({above ? clipPolygon(facet.corners, plane) : facet.corners, facet.plane});
            if (above)
                ahead.push_back(
                    {below ? clipPolygon(facet.corners, {-plane.normal(), -plane.offset()}) : facet.corners,
                     facet.plane});
        }
        const std::optional<Scene> back = behind.empty() ? std::nullopt : solidOf(behind);
        const std::optional<Scene> front = ahead.empty() ? std::nullopt : solidOf(ahead);
        const auto join = [](BooleanOp op, const Scene& a, const Scene& b) {
            return Scene(Combination{op, {a, b}});
        };
        if (halfSpaces_ > kMostHalfSpaces) return std::nullopt;
        const Scene under(HalfSpace{plane.normal(), -plane.offset()});
        const Scene lower = back ? join(BooleanOp::Intersection, under, *back) : under;
        if (!front) return lower;
        const Scene over(HalfSpace{-plane.normal(), plane.offset()});
        return join(BooleanOp::Union, lower, back ? join(BooleanOp::Intersection, over, *front) : *front);
    }

    using Plane = Eigen::Hyperplane<double, 3>;

    const Mesh& mesh_;
    double tolerance_;
    std::vector<Plane> planes_;
    size_t halfSpaces_ = 0;  ///< At most, so far.
};

bool isWithin(const Scene& scene, const Vec3& point) {
    if (const auto* half = std::get_if<HalfSpace>(&scene.node()))
        return half->normal.dot(point) < half->offset;
    const auto& [op, children, blend] = std::get<Combination>(scene.node());
    return isWithin(children[0], point) == (op == BooleanOp::Union) ? op == BooleanOp::Union
                                                                    : isWithin(children[1], point);
}

/// A sliver that rounding has left in the wrong cell would turn all of that cell inside out.
bool agreesWithWinding(const Scene& scene, const MeshSolid& solid) {
    const Bounds box = grown(solid.bounds(), 0.1 * solid.bounds().sizes().maxCoeff());
    std::mt19937 random(1);
    const auto share = [&] { return static_cast<double>(random()) / std::mt19937::max(); };
    std::vector<Vec3> points(8192);
    for (size_t i = 0; i < points.size(); ++i) {
        const Bounds within = i % 4 == 0 ? box : solid.bounds();
        points[i] = within.min() + within.sizes().cwiseProduct(Vec3::NullaryExpr(share));
    }
    const std::vector<float> windings = solid.triangles->winding(points);
    return countWhere(points.size(),
                      [&](size_t i) { return isWithin(scene, points[i]) != (windings[i] > 0.5F); }) == 0;
}

}  // namespace

std::optional<Scene> asHalfSpaces(const MeshSolid& solid) {
    if (!solid.isExact() || solid.faults.crackEdges > 0 || solid.mesh.triangles.size() > kMostFlatTriangles)
        return std::nullopt;
    const std::optional<Scene> scene = Partition(solid).run();
    return scene && agreesWithWinding(*scene, solid) ? scene : std::nullopt;
}

}  // namespace vdbtools
