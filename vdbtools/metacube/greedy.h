#pragma once

#include <queue>

#include "vdbtools/metacube/target.h"

namespace vdbtools::modelling {

/// The leaves of the volume tree: boxes in which no line along an axis leaves the solid and comes back.
std::vector<CoordBox> convexLeaves(const Target& target);

/// The paper's automatic modelling, one item at a time.
class Greedy {
public:
    Greedy(const Target& target, bool balls);

    /// None once all is covered.
    std::optional<Metacube> next();

private:
    struct Proposal {
        Metacube item;
        double gain = 0;  ///< Cells newly covered, less those outside.
        Coord seed = Coord::Zero();
    };
    Proposal proposalIn(const CoordBox& leaf) const;
    CoordBox grownCube(const Coord& seed, double allowance) const;
    Proposal rounded(const CoordBox& cube) const;
    /// The target has a margin, so no run of free cells leaves it.
    bool isFree(const Coord& cell) const {
        return target_.distance(cell) <= 0 && !covered_[target_.indexOf(cell)];
    }
    int insideCount(const CoordBox& box) const;
    CoordBox cellsNear(const Vec3& centre, double reach) const;

    const Target& target_;
    bool balls_;
    std::vector<CoordBox> leaves_;
    std::priority_queue<std::pair<double, size_t>> queue_;  ///< What each leaf may yet gain.
    std::vector<int> sums_;                                 ///< Of inside cells, up to and with each cell.
    std::vector<bool> covered_;
};

}  // namespace vdbtools::modelling
