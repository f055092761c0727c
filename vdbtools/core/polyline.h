#pragma once

#include <algorithm>
#include <vector>

#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// Douglas and Peucker's simplification, in any dimension. `anchors` are the ascending positions of two or
/// more points that must stay, from the first to the last.
template <class Point>
std::vector<Point> thinnedPolyline(const std::vector<Point>& points, const std::vector<size_t>& anchors,
                                   double tolerance) {
    std::vector<Range> open;
    for (size_t i = anchors.size() - 1; i > 0; --i) open.push_back({anchors[i - 1], anchors[i]});
    std::vector<Point> kept;
    while (!open.empty()) {
        const Range part = open.back();
        open.pop_back();
        const Point chord = points[part.last] - points[part.first];
        size_t farthest = part.first;
        double most = tolerance * tolerance;
        for (size_t i = part.first + 1; i < part.last; ++i) {
            const Point offset = points[i] - points[part.first];
            const double along =
                std::clamp(offset.dot(chord) / std::max(chord.squaredNorm(), 1e-300), 0.0, 1.0);
            if (const double square = (offset - along * chord).squaredNorm(); square > most) {
                most = square;
                farthest = i;
            }
        }
        if (farthest == part.first) {
            kept.push_back(points[part.first]);
        } else {
            open.insert(open.end(), {{farthest, part.last}, {part.first, farthest}});
        }
    }
    kept.push_back(points[anchors.back()]);
    return kept;
}

}  // namespace vdbtools
