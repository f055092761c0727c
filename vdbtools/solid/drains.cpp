#include "vdbtools/solid/drains.h"

#include <fmt/format.h>

#include "vdbtools/solid/segment.h"

namespace vdbtools {
namespace {

/// Finds where on a cavity there is room for a drain.
class Driller {
public:
    Driller(const TriangleTree& skin, double voxelSize) : skin_(skin), voxelSize_(voxelSize) {}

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
            if (room[2 * i].distance > mouths[i].distance + needed && room[2 * i + 1].distance > needed)
                roomy.push_back(places[i]);
        }
        return roomy;
    }

    /// The lowest place with room for the drain, or else with the most room.
    Vec3 lowestWithRoom(std::vector<Vec3> places, double radius) const {
        std::ranges::stable_sort(places, {}, [](const Vec3& place) { return place.z(); });
        for (const double share : {1.0, 0.5, 0.25}) {
            for (size_t first = 0, last = 0; first < places.size(); first = last) {
                // Most searches end at the floor, which must be in one batch.
                last = std::min(places.size(), 2 * first + 256);
                const double top = places[last - 1].z() + voxelSize_ / 4;
                while (last < places.size() && places[last].z() <= top) ++last;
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
        const double floor = boundsOf(places).min().z() + voxelSize_ / 4;
        std::vector<Vec3> low;
        std::ranges::copy_if(places, std::back_inserter(low), [&](const Vec3& v) { return v.z() <= floor; });
        const Vec3 middle = boundsOf(low).center();
        return *std::ranges::min_element(low, {}, [&](const Vec3& v) { return (v - middle).squaredNorm(); });
    }

    const TriangleTree& skin_;
    double voxelSize_;
};

std::vector<Vec3> startsNear(const std::vector<Vec3>& places, const Grid& cavities, const TriangleTree& skin,
                             const Context& context) {
    std::vector<Vec3> starts;
    for (const auto& near : skin.nearest(places)) starts.push_back(near.point);
    const auto inner = TriangleTree(surfaceOf(cavities, context), context).nearest(starts);
    std::ranges::transform(inner, starts.begin(), &TriangleTree::Nearest::point);
    return starts;
}

std::vector<Vec3> lowestStarts(Grid& cavities, const Driller& driller, double radius,
                               const Context& context) {
    const Segmentation each(cavities, context);
    std::vector<Vec3> starts;
    std::vector<size_t> drained;
    for (size_t i = 0; i < each.parts().size(); ++i) {
        if (i > 0 && each.parts()[i].volume < std::pow(2 * radius, 3)) break;
        context.checkCancelled();
        drained.push_back(i);
        starts.push_back(driller.lowestWithRoom(each.surface(std::array{i}, false).vertices, radius));
    }
    cavities = each.keep(drained, false, context);
    return starts;
}

}  // namespace

std::vector<Drain> placeDrains(Grid& cavities, const TriangleTree& skin, const ShellOptions& options,
                               const Context& context) {
    const Driller driller(skin, cavities.voxelSize());
    const double radius = options.drainRadius;
    const std::vector<Vec3> starts = options.drains.empty()
                                         ? lowestStarts(cavities, driller, radius, context)
                                         : startsNear(options.drains, cavities, skin, context);
    std::vector<Drain> drains;
    for (const auto& mouth : skin.nearest(starts)) {
        const Vec3& start = starts[drains.size()];
        drains.push_back({start, mouth.point});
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
