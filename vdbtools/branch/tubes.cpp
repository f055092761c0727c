#include "vdbtools/branch/tubes.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/field/field.h"

namespace vdbtools {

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

}  // namespace vdbtools
