// The attribute fields of particles and of scans.

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/attribute/stencil.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/morton.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools {
namespace {

using detail::Stencil;

/// A frame in which most of the points are about one unit across, however far off a few strays are.
recon::Frame frameOfMost(const std::vector<Vec3>& positions, const Indices& finite) {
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

/// Far enough for any search, and near enough for a float to hold its square.
Vec3f localPlace(const recon::Frame& frame, const Vec3& place) {
    constexpr double kFarthest = 1e15;
    if (!place.allFinite()) return Vec3f::Zero();
    return ((place - frame.origin) / frame.unit).cwiseMax(-kFarthest).cwiseMin(kFarthest).cast<float>();
}

/// The mean of each run of `order`. Whole numbers are those of a run's first row.
Attribute meansOfRuns(const Attribute& attribute, const Indices& order, const Indices& starts) {
    Attribute means = attribute.blank(starts.size() - 1);
    forChunks(means.rows(), kLightGrain, [&](Range chunk) {
        const auto average = [&]<class Real>(Real) {
            for (const size_t run : chunk) {
                for (int k = 0; k < attribute.width(); ++k) {
                    double sum = 0;
                    for (const size_t i : Range{starts[run], starts[run + 1]})
                        sum += attribute.numbers<Real>(order[i])[k];
                    means.numbers<Real>(run)[k] = static_cast<Real>(sum / (starts[run + 1] - starts[run]));
                }
            }
        };
        if (!attribute.isWhole())
            return attribute.type() == NumberType::Float ? average(float{}) : average(double{});
        for (const size_t run : chunk) Stencil::of(order[starts[run]]).apply(attribute, means, run);
    });
    return means;
}

/// Points under a search tree, with their attributes in the same order. A site's reach is its radius.
struct SearchablePoints {
    /// Points that share a cell of the curve that is no larger than `grain` become one.
    static SearchablePoints of(const Points& points, const Attributes& attributes,
                               const std::vector<float>& radii, double grain, const Context& context) {
        const std::vector<Vec3>& positions = points.positions;
        context.requireMemory(static_cast<double>(positions.size() * 2 * sizeof(recon::Site)),
                              "the attributes");
        const Indices finite =
            indicesWhere(positions.size(), [&](size_t i) { return positions[i].allFinite(); });
        if (finite.empty()) throw EmptyResult("there is no finite point to take attributes from");
        const recon::Frame frame = frameOfMost(positions, finite);
        // The curve's cells span four units.
        const double cells = std::clamp(grain / frame.unit * kMortonCells / 4, 1.0, kMortonCells / 64.0);
        const int shift = 3 * std::ilogb(cells);
        Buffer<std::uint64_t> keys(finite.size());
        forEach(keys.size(), kLightGrain, [&](size_t i) {
            keys[i] = recon::curveKey(localPlace(frame, positions[finite[i]])) >> shift;
        });
        Indices order = sortedOrder(keys);
        keys = pick(keys, order);
        if (finite.size() < positions.size()) order = pick(finite, order);
        const std::vector<Vec3> sorted = pick(positions, order);
        // Those beyond the curve all share its outermost cells.
        Indices starts = indicesWhere(keys.size(), [&](size_t i) {
            return i == 0 || keys[i] != keys[i - 1] ||
                   !((sorted[i] - sorted[i - 1]).squaredNorm() < 3 * grain * grain);
        });
        starts.push_back(keys.size());

        recon::Sites sites(starts.size() - 1);
        forEach(sites.size(), kLightGrain, [&](size_t run) {
            Vec3 sum = Vec3::Zero();
            for (const size_t i : Range{starts[run], starts[run + 1]}) sum += sorted[i];
            sites[run].position = localPlace(frame, sum / (starts[run + 1] - starts[run]));
            sites[run].reach = radii.empty() ? 0 : static_cast<float>(radii[order[starts[run]]] / frame.unit);
        });
        Attributes values;
        for (const Attribute& one : attributes) values.push_back(meansOfRuns(one, order, starts));
        return {frame, recon::Cloud(std::move(sites)), std::move(values)};
    }

    recon::Frame frame;
    recon::Cloud cloud;
    Attributes values;
};

/// Weights that fall to nothing at the farthest neighbour, tilted as a linear fit would have them. A plain
/// mean would give the value at the neighbours' centroid, and not at the place.
Stencil fittedStencil(const recon::Cloud& cloud, const Vec3f& place, recon::Neighbours neighbours) {
    constexpr float kBeyondFarthest = 1.1F;
    // The fit is damped across the surface, where the points hardly spread, and far from them.
    constexpr float kSpreadDamping = 0.03F;
    constexpr float kDistanceDamping = 0.25F;
    const float reach = kBeyondFarthest * neighbours.back().square;
    if (!(reach > 0)) return Stencil::of(neighbours[0].index);
    Stencil stencil;
    for (const recon::Neighbour& one : neighbours) stencil.add(one.index, 1 - one.square / reach);
    stencil.normalise();

    std::array<Vec3f, Stencil::kMost> arms;
    Vec3f centroid = Vec3f::Zero();
    const float scale = 1 / std::sqrt(reach);
    for (int i = 0; i < stencil.count; ++i) {
        const std::uint32_t site = stencil.rows[i];
        arms[i] = scale *
                  (Vec3f(cloud.coordinates(0)[site], cloud.coordinates(1)[site], cloud.coordinates(2)[site]) -
                   place);
        centroid += stencil.weights[i] * arms[i];
    }
    Eigen::Matrix3f spread = Eigen::Matrix3f::Zero();
    for (int i = 0; i < stencil.count; ++i) {
        arms[i] -= centroid;
        spread += stencil.weights[i] * arms[i] * arms[i].transpose();
    }
    spread.diagonal().array() += kSpreadDamping * spread.trace() + kDistanceDamping * centroid.squaredNorm();
    const Vec3f tilt = spread.inverse() * centroid;
    for (int i = 0; i < stencil.count && tilt.allFinite(); ++i) stencil.weights[i] *= 1 - arms[i].dot(tilt);
    return stencil;
}

class PointAttributes final : public AttributeField {
public:
    /// With a `grain`, the points are a scan.
    PointAttributes(Lazy<Points> points, Attributes attributes, std::vector<float> radii,
                    std::optional<double> grain)
        : AttributeField(attributes),
          points_(std::move(points)),
          attributes_(std::move(attributes)),
          radii_(std::move(radii)),
          grain_(grain) {}

    Samples at(std::span<const Vec3> places, const Context& context) const override {
        // The ball whose surface is nearest is mostly among those with the nearest centres.
        constexpr size_t kBallsTried = 24;
        std::call_once(built_, [&] {
            searchable_.emplace(
                SearchablePoints::of(*points_, attributes_, radii_, grain_.value_or(0), context));
        });
        const SearchablePoints& near = searchable_.value();
        const size_t count = grain_ ? Stencil::kMost : radii_.empty() ? 1 : kBallsTried;
        Samples samples = blank(places.size(), context);
        forChunks(places.size(), 1024, [&](Range chunk) {
            context.checkCancelled();
            std::vector<recon::Neighbour> found;
            const auto gap = [&](const recon::Neighbour& one) {
                return std::sqrt(one.square) - near.cloud[one.index].reach;
            };
            for (const size_t i : chunk) {
                const Vec3f place = localPlace(near.frame, places[i]);
                recon::findNearest(near.cloud, place, count, found);
                const recon::Neighbour& nearest =
                    radii_.empty() ? found[0] : *std::ranges::min_element(found, {}, gap);
                samples.distances[i] = std::sqrt(nearest.square) * static_cast<float>(near.frame.unit);
                (grain_ ? fittedStencil(near.cloud, place, found) : Stencil::of(nearest.index))
                    .apply(near.values, samples.values, i);
            }
        });
        return samples;
    }

private:
    Lazy<Points> points_;
    Attributes attributes_;
    std::vector<float> radii_;
    std::optional<double> grain_;
    mutable std::once_flag built_;
    mutable std::optional<SearchablePoints> searchable_;
};

}  // namespace

AttributeFieldPtr pointAttributeField(Lazy<Points> points, Attributes attributes, std::vector<float> radii) {
    return std::make_shared<PointAttributes>(std::move(points), std::move(attributes), std::move(radii),
                                             std::nullopt);
}

AttributeFieldPtr scanAttributeField(Lazy<Points> points, Attributes attributes, double grain) {
    return std::make_shared<PointAttributes>(std::move(points), std::move(attributes), std::vector<float>(),
                                             grain);
}

}  // namespace vdbtools
