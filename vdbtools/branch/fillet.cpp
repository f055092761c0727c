#include "vdbtools/branch/fillet.h"

#include "vdbtools/branch/spine.h"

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

/// From the nearest point of a line to `point`.
Vec3f gapFrom(const LocalStrut& line, const Vec3f& point) {
    const Vec3f offset = point - line.from;
    return offset - std::min(std::max(offset.dot(line.axis), 0.0F), line.length) * line.axis;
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
    if (spine.empty()) return std::nullopt;
    Eigen::ArrayXd gaps(capsules.size());
    std::ranges::transform(capsules, gaps.data(),
                           [&](const Capsule& one) { return one.distance(place.centre); });
    const double least = gaps.minCoeff();
    if (least - place.radius > ball || least + place.radius < -band) return std::nullopt;
    Fillet near{origin, ball, slack, {}, {}, mouths, allBlocked};
    const double reach = 2 * (ball + place.radius) - least;
    near.capsules.reserve((gaps < reach).count());
    for (Eigen::Index i = 0; i < gaps.size(); ++i) {
        if (gaps[i] < reach) near.capsules.push_back(stretchNear(capsules[i], place.centre, reach));
    }
    if (near.capsules.size() < 2) return std::nullopt;

    const Vec3f middle = (place.centre - origin).cast<float>();
    Eigen::ArrayXf squares(spine.size());
    std::ranges::transform(spine, squares.data(),
                           [&](const LocalStrut& line) { return gapFrom(line, middle).squaredNorm(); });
    Eigen::Index best = 0;
    const double nearest = std::sqrt(squares.minCoeff(&best));
    if (ball - nearest - place.radius > band) return std::nullopt;
    // Points turn from free to blocked only where the ball over them is on the spine.
    if (!allBlocked && least + place.radius < ball &&
        nearest - (ball - least) > 2 * place.radius + 20 * slack) {
        const double depth = sinking(near.capsules, place.centre, ball);
        if (depth < slack / 100) return std::nullopt;
        near.allBlocked = depth > 20 * slack;
    }
    // Throughout the place, the nearest point of all is nearer than a line that is far beyond the plane
    // between the two.
    const Vec3f foot = middle - gapFrom(spine[best], middle);
    const auto across = static_cast<float>(2.001 * place.radius);
    const auto farthest = static_cast<float>(std::pow(nearest + across, 2));
    near.spine.reserve((squares <= farthest).count());
    for (Eigen::Index i = 0; i < squares.size(); ++i) {
        if (squares[i] > farthest) continue;
        const Vec3f arm = spine[i].from - foot;
        const float span = std::max(arm.squaredNorm(), (arm + spine[i].length * spine[i].axis).squaredNorm());
        const float excess = squares[i] - squares[best];
        if (excess * excess <= across * across * span) near.spine.push_back(spine[i]);
    }
    return near;
}

Eigen::ArrayXf Fillet::values(const Batch& points) const {
    const auto size = static_cast<Eigen::Index>(points.size);
    Eigen::ArrayXf clearance = Eigen::ArrayXf::Constant(size, allBlocked ? -kNothingNear : kNothingNear);
    if (!allBlocked) {
        std::vector<LocalStrut> struts(capsules.size());
        std::ranges::transform(capsules, struts.begin(),
                               [&](const Capsule& one) { return localStrut(one, points.origin); });
        Eigen::ArrayX3f centres(size, 3);
        liftFromStruts(struts, static_cast<float>(ball), points, centres.data());
        lowerToStruts(struts, Vec3f::Zero(),
                      {points.origin, &centres(0, 0), &centres(0, 1), &centres(0, 2), points.size},
                      clearance.data());
    }
    const auto free = static_cast<float>(ball - slack);
    Eigen::ArrayXf distances = Eigen::ArrayXf::Constant(size, kNothingNear);
    if (clearance.minCoeff() >= free) return distances;
    detail::findLineDistances(spine, (origin - points.origin).cast<float>(), points, clearance.data(), free,
                              distances.data());
    return (clearance < free).select(static_cast<float>(ball) - distances, kNothingNear);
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
    return fillet;
}

}  // namespace vdbtools
