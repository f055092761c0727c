// Smooths the paths of tubes.

#include <map>
#include <numeric>

#include "vdbtools/branch/network.h"
#include "vdbtools/branch/sweep.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/polyline.h"

namespace vdbtools {
namespace {

using PathPoint = Eigen::Vector4d;  ///< With its radius.

/// Carries `smoothTube` on along a stretch of the sweep, whose ends stay in place.
void appendSmoothed(const Sweep& sweep, double first, double last, double width, Tube& smoothTube) {
    constexpr int kReach = 9;  // In steps, of which three make the width.
    const int steps = static_cast<int>(std::clamp(std::ceil(3 * (last - first) / width), 2.0, 1e6));
    std::vector<PathPoint> even(steps + 1);
    for (int i = 0; i <= steps; ++i) {
        const double along = std::lerp(first, last, static_cast<double>(i) / steps);
        even[i] << sweep.centre(along), sweep.radius(along);
    }
    // Beyond an end the path goes on as its image in that point, which keeps the end in place.
    const auto pointAt = [&](int i) -> PathPoint {
        if (i >= 0 && i <= steps) return even[i];
        const int end = i < 0 ? 0 : steps;
        return 2 * even[end] - even[2 * end - i];
    };
    std::vector<PathPoint> smooth = even;
    const double thinnest = std::ranges::min(even, {}, [](const PathPoint& point) { return point.w(); }).w();
    for (int i = 1; i < steps; ++i) {
        PathPoint sum = PathPoint::Zero();
        double total = 0;
        for (int k = -std::min(kReach, steps); k <= std::min(kReach, steps); ++k) {
            const double weight = std::exp(-k * k / 18.0);
            sum += weight * pointAt(i + k);
            total += weight;
        }
        smooth[i] = sum / total;
        smooth[i].w() = std::max(smooth[i].w(), thinnest);
    }
    smooth = thinnedPolyline(smooth, {0, smooth.size() - 1}, thinnest / 100);
    for (size_t i = smoothTube.path.empty() ? 0 : 1; i < smooth.size(); ++i) {
        smoothTube.path.emplace_back(smooth[i].head<3>());
        smoothTube.radii.push_back(smooth[i].w());
    }
}

/// For each tube, the points of its axis by which others end.
std::vector<std::vector<Vec3>> junctionsOnTubes(const Tubes& tubes) {
    const TubeNetwork network({.tubes = tubes.tubes});
    std::vector<std::vector<Vec3>> pins(tubes.tubes.size());
    for (const Junction& junction : network.junctions) {
        for (const TubeEnd& end : junction.ends) {
            const Vec3& place = network.placeOf(end);
            std::map<std::uint32_t, Vec3> nearest;
            for (const std::uint32_t i : network.hostsOf(end)) {
                const TubeSegment& host = network.segments[i];
                const Vec3 point = host.outer.centreAt(host.outer.nearest(place));
                Vec3& best = nearest.try_emplace(host.tube, point).first->second;
                if ((point - place).norm() < (best - place).norm()) best = point;
            }
            for (const auto& [tube, point] : nearest) pins[tube].push_back(point);
        }
    }
    return pins;
}

/// The lengths along a tube at which it passes the pins, and its own length.
std::vector<double> stopsAlong(const Tube& tube, const Sweep& sweep, const std::vector<Vec3>& pins) {
    std::vector<double> stops{sweep.length()};
    for (const Vec3& pin : pins) {
        std::pair<double, double> best{std::numeric_limits<double>::infinity(), 0};
        for (size_t i = 1; i < tube.path.size(); ++i) {
            const Capsule axis = capsuleOf(tube.path[i - 1], tube.path[i], 0, 0);
            best = std::min(best, {axis.distance(pin), sweep.mark(i - 1) + axis.nearest(pin)});
        }
        const auto isNear = [&](double stop) {
            return std::abs(stop - best.second) < sweep.radius(stop) / 100;
        };
        if (!isNear(0) && std::ranges::none_of(stops, isNear)) stops.push_back(best.second);
    }
    std::ranges::sort(stops);
    return stops;
}

}  // namespace

Tubes smoothed(Tubes tubes, std::optional<double> width) {
    if (!(width.value_or(1) > 0)) throw InvalidArgument("the width of the smoothing must be positive");
    const std::vector<std::vector<Vec3>> pins = junctionsOnTubes(tubes);
    forEach(tubes.tubes.size(), 16, [&](size_t i) {
        Tube& tube = tubes.tubes[i];
        if (tube.path.size() == 2) return;
        const double mean =
            std::reduce(tube.radii.begin(), tube.radii.end()) / static_cast<double>(tube.radii.size());
        const Sweep sweep(tube);
        Tube smooth{{}, {}, tube.wall, tube.cells};
        double first = 0;
        for (const double last : stopsAlong(tube, sweep, pins[i]))
            appendSmoothed(sweep, std::exchange(first, last), last, width.value_or(mean), smooth);
        tube = std::move(smooth);
    });
    return tubes;
}

}  // namespace vdbtools
