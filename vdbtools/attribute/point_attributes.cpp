// The attribute field of particles.

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/attribute/point_frame.h"
#include "vdbtools/attribute/stencil.h"
#include "vdbtools/core/error.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools {
namespace {

/// Far enough for any search, and near enough for a float to hold its square.
Vec3f localPlace(const recon::Frame& frame, const Vec3& place) {
    constexpr double kFarthest = 1e15;
    if (!place.allFinite()) return Vec3f::Zero();
    return ((place - frame.origin) / frame.unit).cwiseMax(-kFarthest).cwiseMin(kFarthest).cast<float>();
}

/// Points under a search tree. A site's reach is its radius.
struct SearchablePoints {
    static SearchablePoints of(const Points& points, const std::vector<float>& radii,
                               const Context& context) {
        const Indices finite = detail::finitePoints(points, context);
        const recon::Frame frame = detail::frameOfMost(points.positions, finite);
        Buffer<std::uint64_t> keys(finite.size());
        forEach(keys.size(), kLightGrain,
                [&](size_t i) { keys[i] = recon::curveKey(localPlace(frame, points.positions[finite[i]])); });
        Indices rows = pick(finite, sortedOrder(keys));
        recon::Sites sites(rows.size());
        forEach(sites.size(), kLightGrain, [&](size_t i) {
            sites[i].position = localPlace(frame, points.positions[rows[i]]);
            sites[i].reach = radii.empty() ? 0 : static_cast<float>(radii[rows[i]] / frame.unit);
        });
        return {frame, recon::Cloud(std::move(sites)), std::move(rows)};
    }

    recon::Frame frame;
    recon::Cloud cloud;
    Indices rows;  ///< Of each site.
};

class PointAttributes final : public AttributeField {
public:
    PointAttributes(Lazy<Points> points, Attributes attributes, std::vector<float> radii)
        : AttributeField(attributes),
          points_(std::move(points)),
          attributes_(std::move(attributes)),
          radii_(std::move(radii)) {}

    Samples at(std::span<const Vec3> places, const Context& context) const override {
        // The ball whose surface is nearest is mostly among those with the nearest centres.
        constexpr size_t kBallsTried = 24;
        std::call_once(built_, [&] { searchable_.emplace(SearchablePoints::of(*points_, radii_, context)); });
        const SearchablePoints& near = searchable_.value();
        const bool alike = std::ranges::adjacent_find(radii_, std::not_equal_to()) == radii_.end();
        Samples samples = blank(places.size(), context);
        forChunks(places.size(), 1024, [&](Range chunk) {
            context.checkCancelled();
            std::vector<recon::Neighbour> found;
            const auto gap = [&](const recon::Neighbour& one) {
                return std::sqrt(one.square) - near.cloud[one.index].reach;
            };
            for (const size_t i : chunk) {
                recon::findNearest(near.cloud, localPlace(near.frame, places[i]), alike ? 1 : kBallsTried,
                                   found);
                const recon::Neighbour& nearest = *std::ranges::min_element(found, {}, gap);
                samples.distances[i] = std::sqrt(nearest.square) * static_cast<float>(near.frame.unit);
                detail::Stencil::of(near.rows[nearest.index]).apply(attributes_, samples.values, i);
            }
        });
        return samples;
    }

private:
    Lazy<Points> points_;
    Attributes attributes_;
    std::vector<float> radii_;
    mutable std::once_flag built_;
    mutable std::optional<SearchablePoints> searchable_;
};

}  // namespace

Indices detail::finitePoints(const Points& points, const Context& context) {
    context.requireMemory(static_cast<double>(points.positions.size() * 2 * sizeof(recon::Site)),
                          "the attributes");
    Indices finite =
        indicesWhere(points.positions.size(), [&](size_t i) { return points.positions[i].allFinite(); });
    if (finite.empty()) throw EmptyResult("there is no finite point to take attributes from");
    return finite;
}

recon::Frame detail::frameOfMost(const std::vector<Vec3>& positions, const Indices& finite) {
    constexpr size_t kProbes = 1000;
    constexpr size_t kStraysEachWay = 50;  // One in so many.
    std::vector<double> coordinates(std::min(kProbes, finite.size()));
    Bounds box;
    for (int axis = 0; axis < 3; ++axis) {
        for (size_t i = 0; i < coordinates.size(); ++i)
            coordinates[i] = positions[finite[i * finite.size() / coordinates.size()]][axis];
        std::ranges::sort(coordinates);
        box.min()[axis] = coordinates[coordinates.size() / kStraysEachWay];
        box.max()[axis] =
            coordinates.rbegin()[static_cast<std::ptrdiff_t>(coordinates.size() / kStraysEachWay)];
    }
    return {box.center(), box.sizes().maxCoeff() > 0 ? box.sizes().maxCoeff() : 1};
}

AttributeFieldPtr pointAttributeField(Lazy<Points> points, Attributes attributes, std::vector<float> radii) {
    return std::make_shared<PointAttributes>(std::move(points), std::move(attributes), std::move(radii));
}

}  // namespace vdbtools
