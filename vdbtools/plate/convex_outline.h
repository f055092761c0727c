#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools::detail {

/// The corners of the convex hull of some points, anticlockwise, by Andrew's monotone chain.
inline std::vector<Eigen::Vector2d> convexOutline(std::vector<Eigen::Vector2d> points) {
    std::ranges::sort(points, {},
                      [](const Eigen::Vector2d& point) { return std::pair(point.x(), point.y()); });
    std::vector<Eigen::Vector2d> outline;
    for (int half = 0; half < 2 && !points.empty(); ++half) {
        const size_t first = outline.size();
        for (const Eigen::Vector2d& point : points) {
            for (; outline.size() >= first + 2; outline.pop_back()) {
                const Eigen::Vector2d side = outline.back() - outline[outline.size() - 2];
                const Eigen::Vector2d next = point - outline.back();
                if (side.x() * next.y() > side.y() * next.x()) break;
            }
            outline.push_back(point);
        }
        outline.pop_back();
        std::ranges::reverse(points);
    }
    return outline;
}

}  // namespace vdbtools::detail
