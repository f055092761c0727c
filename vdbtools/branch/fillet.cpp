#include "vdbtools/branch/fillet.h"

#include <boost/container/small_vector.hpp>
#include <numeric>

#include "vdbtools/branch/spine.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools {
namespace {

/// The stretch that is within `reach` of a point, so that floats can hold it however long the whole is.
Capsule stretchNear(const Capsule& whole, const Vec3& point, double reach) {
    const double middle = whole.nearest(point);
    const double half = 2 * (reach + whole.radiusAt(middle)) * (1 + std::abs(whole.lean()));
    const double first = std::max(0.0, middle - half);
    return {whole.centreAt(first), whole.axis, std::min(whole.length, middle + half) - first,
            whole.radiusAt(first), whole.taper};
}

float distanceFromAxis(const LocalStrut& line, const Vec3f& point) {
    const Vec3f offset = point - line.from;
    return (offset - std::min(std::max(offset.dot(line.axis), 0.0F), line.length) * line.axis).norm();
}

/// Of lines that follow each other.
detail::LineBundle bundleOf(std::span<const LocalStrut> lines) {
    const Vec3 end = lines.back().centreAt(lines.back().length).cast<double>();
    detail::LineBundle bundle{{},
                              {},
                              {},
                              static_cast<unsigned>(lines.size()),
                              localStrut(capsuleOf(lines[0].from.cast<double>(), end, 0, 0), Vec3::Zero())};
    for (size_t lane = 0; lane < detail::LineBundle::kSize; ++lane) {
        const LocalStrut& line = lines[std::min(lane, lines.size() - 1)];
        for (int axis = 0; axis < 3; ++axis) {
            bundle.from[axis][lane] = line.from[axis];
            bundle.axis[axis][lane] = line.axis[axis];
        }
        bundle.length[lane] = line.length;
        bundle.chord.radius = std::max(bundle.chord.radius, distanceFromAxis(bundle.chord, line.from));
    }
    return bundle;
}

Fillet withBundles(Fillet fillet) {
    const std::span<const LocalStrut> lines = fillet.spine;
    const auto follows = [&](size_t i) {
        const LocalStrut& before = lines[i - 1];
        return (before.centreAt(before.length) - lines[i].from).norm() <
               1e-6F * (before.from.norm() + before.length);
    };
    std::vector<detail::LineBundle> bundles;
    for (size_t first = 0, last = 1; first < lines.size(); first = last++) {
        while (last < lines.size() && last - first < detail::LineBundle::kSize && follows(last)) ++last;
        bundles.push_back(bundleOf(lines.subspan(first, last - first)));
    }
    fillet.nearBundles.resize(bundles.size());
    std::iota(fillet.nearBundles.begin(), fillet.nearBundles.end(), 0);
    fillet.bundles = std::make_shared<const std::vector<detail::LineBundle>>(std::move(bundles));
    return fillet;
}

/// How far the ball that lies over a point, on the nearest capsule, sinks into another.
double sinking(const std::vector<Capsule>& capsules, const Vec3& point, double ball) {
    const Capsule& nearest =
        *std::ranges::min_element(capsules, {}, [&](const Capsule& one) { return one.distance(point); });
    const Vec3 away = point - nearest.centreAt(nearest.nearest(point));
    const Vec3 centre =
        point + (ball - nearest.distance(point)) *
                    (away.norm() < 1e-6 * nearest.radius ? nearest.someNormal() : away.normalized());
    double depth = 0;
    for (const Capsule& one : capsules) depth = std::max(depth, ball - one.distance(centre));
    return depth;
}

}  // namespace

std::optional<Fillet> Fillet::within(const Sphere& place, double band) const {
    if (!bundles) return withBundles(*this).within(place, band);
    if (nearBundles.empty()) return std::nullopt;
    boost::container::small_vector<double, 64> gaps(capsules.size(), boost::container::default_init);
    std::ranges::transform(capsules, gaps.data(),
                           [&](const Capsule& one) { return one.distance(place.centre); });
    const double least = std::ranges::min(gaps);
    if (least - place.radius > ball || least + place.radius < -band) return std::nullopt;
    const double reach = 2 * (ball + place.radius) - least;
    const auto count = std::ranges::count_if(gaps, [&](double gap) { return gap < reach; });
    if (count < 2) return std::nullopt;

    // The spine's distance is between these two.
    float low = kNothingNear;
    float high = kNothingNear;
    const Vec3f middle = (place.centre - origin).cast<float>();
    boost::container::small_vector<float, 1024> lows(nearBundles.size(), boost::container::default_init);
    for (size_t i = 0; i < lows.size(); ++i) {
        const LocalStrut& chord = (*bundles)[nearBundles[i]].chord;
        const float distance = distanceFromAxis(chord, middle);
        lows[i] = distance - chord.radius;
        low = std::min(low, lows[i]);
        high = std::min(high, distance + chord.radius);
    }
    if (ball - high - place.radius > band) return std::nullopt;

    Fillet near{origin, ball, slack, {}, {}, mouths, allBlocked};
    near.capsules.reserve(count);
    for (size_t i = 0; i < gaps.size(); ++i) {
        if (gaps[i] < reach) near.capsules.push_back(stretchNear(capsules[i], place.centre, reach));
    }
    // Points turn from free to blocked only where the ball over them is on the spine.
    if (!allBlocked && least + place.radius < ball && low - (ball - least) > 2 * place.radius + 20 * slack) {
        const double depth = sinking(near.capsules, place.centre, ball);
        if (depth < slack / 100) return std::nullopt;
        near.allBlocked = depth > 20 * slack;
    }
    const auto farthest = static_cast<float>(high + 2.001 * place.radius);
    near.bundles = bundles;
    near.nearBundles.resize(std::ranges::count_if(lows, [&](float own) { return own <= farthest; }));
    for (size_t i = 0, kept = 0; kept < near.nearBundles.size(); ++i) {
        near.nearBundles[kept] = nearBundles[i];
        kept += lows[i] <= farthest ? 1 : 0;
    }
    return near;
}

Eigen::ArrayXf Fillet::values(const Batch& points) const {
    Eigen::ArrayXf own = Eigen::ArrayXf::Constant(static_cast<Eigen::Index>(points.size), kNothingNear);
    lower(points, own.data());
    return own;
}

void Fillet::lower(const Batch& points, float* values) const {
    if (!bundles) return withBundles(*this).lower(points, values);
    const size_t size = points.size;
    boost::container::small_vector<float, size_t{4} * kLeafVoxels> room(4 * size,
                                                                        boost::container::default_init);
    float* const clearance = room.data();
    float* const spare = clearance + size;
    std::fill_n(clearance, size, allBlocked ? -kNothingNear : kNothingNear);
    if (!allBlocked) {
        boost::container::small_vector<LocalStrut, 16> struts;
        for (const Capsule& one : capsules) struts.push_back(localStrut(one, points.origin));
        const std::span all(struts.data(), struts.size());
        liftFromStruts(all, static_cast<float>(ball), points, spare);
        lowerToStruts(all, Vec3f::Zero(), {points.origin, spare, spare + size, spare + 2 * size, size},
                      clearance);
    }
    const auto free = static_cast<float>(ball - slack);
    const auto radius = static_cast<float>(ball);
    std::fill_n(spare, size, kNothingNear);
    detail::findLineDistances(bundles->data(), nearBundles, (origin - points.origin).cast<float>(), points,
                              clearance, free, spare);
    for (size_t i = 0; i < size; ++i) {
        const float blocked = radius - spare[i];
        values[i] = std::min(values[i], clearance[i] < free ? blocked : kNothingNear);
    }
}

Fillet filletOf(const TubeNetwork& network, const Junction& junction, WallSide side, double tolerance) {
    Fillet fillet{junction.place, network.blend};
    std::vector<Capsule> grown;
    for (const std::uint32_t i : junction.segments) {
        if (side == kLumen && network.segments[i].wall == 0) continue;
        grown.push_back(fillet.capsules.emplace_back(network.segments[i].surface(side)));
        grown.back().radius += network.blend;
    }
    // Finer than this would cost much, and floats would not keep it.
    tolerance = std::max(std::min(tolerance, network.blend / 100), 2e-5 * (network.blend + junction.radius));
    fillet.slack = kSpineSlack * tolerance;
    fillet.spine = traceSpine(grown, tolerance, junction.place);
    for (const std::uint32_t i : junction.segments) {
        for (const std::uint32_t number : network.segments[i].mouths) {
            const Mouth& mouth = network.mouths[number];
            const auto reaches = [&](const LocalStrut& line) {
                const Vec3 offset =
                    junction.place + line.centreAt(line.length / 2).cast<double>() - mouth.centre;
                const Capsule& own = network.segments[i].outer;
                return offset.dot(mouth.outward) > -network.blend &&
                       offset.norm() < 2 * (network.blend + own.radiusAt(own.nearest(mouth.centre)));
            };
            if (std::ranges::count(fillet.mouths, number) == 0 && std::ranges::any_of(fillet.spine, reaches))
                fillet.mouths.push_back(number);
        }
    }
    return withBundles(std::move(fillet));
}

}  // namespace vdbtools
