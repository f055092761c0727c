#include "vdbtools/solid/drains.h"

#include <fmt/format.h>

#include "vdbtools/solid/segment.h"

namespace vdbtools {
namespace {

double lowestAlong(const Vec3& up, std::span<const Vec3> places) {
    double lowest = HUGE_VAL;
    for (const Vec3& place : places) lowest = std::min(lowest, up.dot(place));
    return lowest;
}

/// Finds where on a cavity there is room for a drain.
class Driller {
public:
    /// `plate` is the height of one that no drain may open on.
    Driller(const TriangleTree& skin, double voxelSize, const Vec3& up, double plate)
        : skin_(skin), voxelSize_(voxelSize), up_(up), plate_(plate) {}

    /// Those of the places where a ball fits against both sides of the wall: in the cavity, and in the open.
    std::vector<Vec3> withRoom(std::span<const Vec3> places, double radius) const {
        const std::vector<TriangleTree::Nearest> mouths = skin_.nearest(places);
        std::vector<Vec3> centres;
        for (size_t i = 0; i < places.size(); ++i) {
            const Vec3 inward = radius * (places[i] - mouths[i].point).normalized();
            centres.insert(centres.end(), {places[i] + inward, mouths[i].point - inward});
        }
        const std::vector<TriangleTree::Nearest> room = skin_.nearest(centres);
        const double needed = radius - std::min(voxelSize_, radius) / 2;
        std::vector<Vec3> roomy;
        for (size_t i = 0; i < places.size(); ++i) {
            if (room[2 * i].distance > mouths[i].distance + needed && room[2 * i + 1].distance > needed &&
                up_.dot(centres[2 * i + 1]) - plate_ > needed)
                roomy.push_back(places[i]);
        }
        return roomy;
    }

    /// The lowest place with room for the drain, or else with the most room.
    Vec3 lowestWithRoom(std::vector<Vec3> places, double radius) const {
        std::ranges::stable_sort(places, {}, [&](const Vec3& place) { return up_.dot(place); });
        for (const double share : {1.0, 0.5, 0.25}) {
            for (size_t first = 0, last = 0; first < places.size(); first = last) {
                // Most searches end at the floor, which must be in one batch.
                last = std::min(places.size(), 2 * first + 256);
                const double top = up_.dot(places[last - 1]) + voxelSize_ / 4;
                while (last < places.size() && up_.dot(places[last]) <= top) ++last;
                const std::vector<Vec3> roomy =
                    withRoom(std::span(places).subspan(first, last - first), share * radius);
                if (!roomy.empty()) return lowestOf(roomy);
            }
        }
        return lowestOf(places);
    }

private:
    /// Of a flat floor, the place nearest to its middle.
    Vec3 lowestOf(const std::vector<Vec3>& places) const {
        const double floor = lowestAlong(up_, places) + voxelSize_ / 4;
        std::vector<Vec3> low;
        std::ranges::copy_if(places, std::back_inserter(low),
                             [&](const Vec3& v) { return up_.dot(v) <= floor; });
        const Vec3 middle = boundsOf(low).center();
        return *std::ranges::min_element(low, {}, [&](const Vec3& v) { return (v - middle).squaredNorm(); });
    }

    const TriangleTree& skin_;
    double voxelSize_;
    Vec3 up_;
    double plate_;
};

std::vector<Vec3> startsNear(const std::vector<Vec3>& places, const Grid& cavities, const TriangleTree& skin,
                             const Context& context) {
    std::vector<Vec3> starts;
    for (const auto& near : skin.nearest(places)) starts.push_back(near.point);
    const auto inner = TriangleTree(surfaceOf(cavities, context), context).nearest(starts);
    std::ranges::transform(inner, starts.begin(), &TriangleTree::Nearest::point);
    return starts;
}

std::vector<size_t> drainableParts(const Segmentation& cavities, double radius) {
    std::vector<size_t> drained;
    for (size_t i = 0; i < cavities.parts().size(); ++i) {
        if (i == 0 || cavities.parts()[i].volume >= std::pow(2 * radius, 3)) drained.push_back(i);
    }
    return drained;
}

std::vector<Vec3> lowestStarts(Grid& cavities, const Driller& driller, double radius,
                               const Context& context) {
    const Segmentation each(cavities, context);
    const std::vector<size_t> drained = drainableParts(each, radius);
    std::vector<Vec3> starts;
    for (const size_t i : drained) {
        context.checkCancelled();
        starts.push_back(driller.lowestWithRoom(each.surface(std::array{i}, false).vertices, radius));
    }
    cavities = each.keep(drained, false, context);
    return starts;
}

/// A drain through a side wall has room only above the floor. Lower down, it leaves no puddle under it.
Drain loweredToFloor(Drain drain, const DrainPose& pose, double radius) {
    constexpr double kSteepest = 0.5;
    const Vec3 along = (drain.mouth - drain.start).normalized();
    if (!pose.plate || std::abs(along.dot(pose.up)) > kSteepest) return drain;
    const double drop = std::clamp(pose.up.dot(drain.mouth) - *pose.plate - radius, 0.0, radius / 2);
    return {drain.start - drop * pose.up, drain.mouth - drop * pose.up};
}

}  // namespace

Grid detail::drainableCavities(const Grid& cavities, double radius, const Context& context) {
    const Segmentation each(cavities, context);
    return each.keep(drainableParts(each, radius), false, context);
}

std::vector<Drain> placeDrains(Grid& cavities, const TriangleTree& skin, const ShellOptions& options,
                               const Context& context, const DrainPose& pose) {
    const Driller driller(skin, cavities.voxelSize(), pose.up, pose.plate.value_or(-HUGE_VAL));
    const double radius = options.drainRadius;
    const std::vector<Vec3> starts = options.drains.empty()
                                         ? lowestStarts(cavities, driller, radius, context)
                                         : startsNear(options.drains, cavities, skin, context);
    std::vector<Drain> drains;
    for (const auto& mouth : skin.nearest(starts)) {
        const Vec3& start = starts[drains.size()];
        drains.push_back({start, mouth.point});
        if (options.drains.empty()) drains.back() = loweredToFloor(drains.back(), pose, radius);
        // One that is no wider than the wall is thick reaches no other part of the skin.
        if (radius <= mouth.distance + cavities.voxelSize() / 2) continue;
        if (driller.withRoom(std::array{start}, radius / 2).empty()) {
            context.warn(
                fmt::format("the drain at {:.4g},{:.4g},{:.4g} has too little room, and may cut "
                            "through the part; a "
                            "radius of {:.3g} would not",
                            mouth.point.x(), mouth.point.y(), mouth.point.z(), mouth.distance));
        }
    }
    return drains;
}

}  // namespace vdbtools
