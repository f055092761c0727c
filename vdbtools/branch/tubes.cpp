#include "vdbtools/branch/tubes.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/branch/sweep.h"
#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

using PathPoint = Eigen::Vector4d;  ///< With its radius.

/// Marks the points that Douglas and Peucker's simplification keeps between the two ends.
void markCorners(const std::vector<PathPoint>& points, double tolerance, std::vector<bool>& kept) {
    std::vector<Range> open{{0, points.size() - 1}};
    while (!open.empty()) {
        const Range run = open.back();
        open.pop_back();
        const PathPoint span = points[run.last] - points[run.first];
        double worst = tolerance;
        size_t corner = 0;
        for (size_t i = run.first + 1; i < run.last; ++i) {
            const PathPoint offset = points[i] - points[run.first];
            const double share = std::clamp(offset.dot(span) / (span.squaredNorm() + 1e-300), 0.0, 1.0);
            if (const double gap = (offset - share * span).norm(); gap > worst) {
                worst = gap;
                corner = i;
            }
        }
        if (corner == 0) continue;
        kept[corner] = true;
        open.insert(open.end(), {{run.first, corner}, {corner, run.last}});
    }
}

void smoothTube(Tube& tube, double width) {
    constexpr int kReach = 9;  // In steps, of which three make the width.
    const Sweep sweep(tube);
    const int steps = static_cast<int>(std::clamp(std::ceil(3 * sweep.length() / width), 2.0, 1e6));
    std::vector<PathPoint> even(steps + 1);
    for (int i = 0; i <= steps; ++i) {
        const double along = sweep.length() * i / steps;
        even[i] << sweep.centre(along), sweep.radius(along);
    }
    // Beyond an end the path goes on as its image in that point, which keeps the end in place.
    const auto pointAt = [&](int i) -> PathPoint {
        if (i >= 0 && i <= steps) return even[i];
        const int end = i < 0 ? 0 : steps;
        return 2 * even[end] - even[2 * end - i];
    };
    std::vector<PathPoint> smooth = even;
    const double thinnest = std::ranges::min(tube.radii);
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
    std::vector<bool> kept(smooth.size());
    kept.front() = kept.back() = true;
    markCorners(smooth, thinnest / 100, kept);
    tube.path.clear();
    tube.radii.clear();
    for (size_t i = 0; i < smooth.size(); ++i) {
        if (!kept[i]) continue;
        tube.path.emplace_back(smooth[i].head<3>());
        tube.radii.push_back(smooth[i].w());
    }
}

}  // namespace

double Tube::length() const {
    double sum = 0;
    for (size_t i = 1; i < path.size(); ++i) sum += (path[i] - path[i - 1]).norm();
    return sum;
}

void Tubes::validate() const {
    if (tubes.empty()) throw BadInput("there are no tubes");
    if (!(blend >= 0) || !std::isfinite(blend)) throw BadInput("the blend's radius must not be negative");
    for (size_t i = 0; i < tubes.size(); ++i) {
        const Tube& tube = tubes[i];
        const auto require = [i](bool holds, std::string_view cause) {
            if (!holds) throw BadInput(fmt::format("tubes[{}]: {}", i, cause));
        };
        require(tube.radii.size() == tube.path.size(), "it needs a radius for each point of its path");
        require(std::isfinite(tube.length()), "its path has a number that is too large or not finite");
        require(tube.length() > 0, "its path needs two different points");
        require(tube.wall >= 0, "its wall must not be negative");
        require(!tube.cells || tube.cells->minCoeff() > 0, "its counts of cells must be positive");
        for (size_t point = 0; point < tube.radii.size(); ++point) {
            const double radius = tube.radii[point];
            require(radius > 0 && radius < 1e30, "its radii must be positive and finite");
            if (radius <= tube.wall) {
                require(false,
                        fmt::format("a wall of {:.6g} leaves no lumen in the radius of {:.6g} at point {}",
                                    tube.wall, radius, point));
            }
        }
    }
    for (const WallLayer& layer : layers) {
        if (!(layer.thickness > 0 && layer.strutRadius.value_or(1) > 0))
            throw BadInput("a layer's thickness and the radius of its struts must be positive");
    }
}

Bounds Tubes::bounds() const {
    Bounds all;
    for (const Tube& tube : tubes) {
        for (size_t i = 0; i < tube.path.size(); ++i) all.extend(grown(Bounds(tube.path[i]), tube.radii[i]));
    }
    return all;
}

Tubes withWall(Tubes tubes, double wall) {
    for (Tube& tube : tubes.tubes) {
        for (double& radius : tube.radii) radius += tubes.wallsGrowOutward ? wall - tube.wall : 0;
        tube.wall = wall;
    }
    return tubes;
}

Tubes smoothed(Tubes tubes, std::optional<double> width) {
    tubes.validate();
    if (!(width.value_or(1) > 0)) throw InvalidArgument("the width of the smoothing must be positive");
    forEach(tubes.tubes.size(), 16, [&](size_t i) {
        Tube& tube = tubes.tubes[i];
        const double mean =
            std::reduce(tube.radii.begin(), tube.radii.end()) / static_cast<double>(tube.radii.size());
        if (tube.path.size() > 2) smoothTube(tube, width.value_or(mean));
    });
    return tubes;
}

}  // namespace vdbtools
