#include "vdbtools/metacube/greedy.h"

namespace vdbtools::modelling {
namespace {

/// The second part starts at `place`.
struct Cut {
    int axis = 0;
    int place = 0;
    double score = 0;
};

/// A cell is a candidate where a line enters or leaves the solid for other than the first or the last time.
/// Neighbouring ones are alike, so they vote for their plane. The critical point is the one with many votes,
/// little material in its plane, and a place near the middle.
Cut bestCutAcross(const Target& target, const CoordBox& box, int axis) {
    const int length = box.sizes()[axis] + 1;
    std::vector<int> votes(length);
    std::vector<int> areas(length);
    CoordBox face = box;
    face.max()[axis] = face.min()[axis];
    forCells(face, [&](const Coord& start) {
        int left = -1;
        bool before = false;
        for (int i = 0; i < length; ++i) {
            const bool inside = target.distance(start + i * Coord::Unit(axis)) <= 0;
            areas[i] += inside ? 1 : 0;
            if (before && !inside) left = i;
            if (inside && !before && left >= 0) {
                ++votes[left];
                ++votes[i];
            }
            before = inside;
        }
    });
    Cut best;
    for (int i = 1; i < length; ++i) {
        const double score =
            votes[i] * (i * (length - i) / static_cast<double>(length)) / std::sqrt(1.0 + areas[i]);
        if (score > best.score) best = {axis, box.min()[axis] + i, score};
    }
    return best;
}

}  // namespace

std::vector<CoordBox> convexLeaves(const Target& target) {
    constexpr int kLeastSide = 4;
    std::vector<CoordBox> leaves;
    std::vector<CoordBox> open{target.box()};
    while (!open.empty()) {
        CoordBox box;
        forCells(open.back(), [&](const Coord& cell) {
            if (target.distance(cell) <= 0) box.extend(cell);
        });
        open.pop_back();
        if (box.isEmpty()) continue;
        Cut best;
        for (int axis = 0; axis < 3 && box.sizes().maxCoeff() >= kLeastSide; ++axis) {
            if (const Cut cut = bestCutAcross(target, box, axis); cut.score > best.score) best = cut;
        }
        if (best.score == 0) {
            leaves.push_back(box);
            continue;
        }
        open.emplace_back(box).max()[best.axis] = best.place - 1;
        open.emplace_back(box).min()[best.axis] = best.place;
    }
    return leaves;
}

}  // namespace vdbtools::modelling
