#include "vdbtools/metacube/greedy.h"

#include <map>

namespace vdbtools::modelling {
namespace {

/// The share of a growing cube's cells that may be outside.
constexpr double kOutsideAllowance = 0.06;
/// How far a cube may shift from its seed, and so over covered cells, as a share of half its side.
constexpr double kOverlapAllowance = 0.35;
/// Against a cell that is newly covered. No later item can take an outside cell back.
constexpr int kOutsideCost = 5;
/// With this weight an item's surface is at 1/√2 of its field radius, so neighbours swell it little.
constexpr double kWeight = 8 * kThreshold;
/// Of the rounding, in voxels. A steeper field would leave the refinement no slope to follow.
constexpr double kLeastRounding = 0.75;

double roundingOf(const Metacube& item) {
    return item.fieldRadius / std::numbers::sqrt2;
}

}  // namespace

Greedy::Greedy(const Target& target, bool balls)
    : target_(target),
      balls_(balls),
      leaves_(convexLeaves(target)),
      sums_(target.size()),
      covered_(target.size()) {
    forCells(target.box(),
             [&](const Coord& cell) { sums_[target.indexOf(cell)] = target.holds(cell) ? 1 : 0; });
    for (int axis = 0; axis < 3; ++axis) {
        const size_t stride = target.indexOf(Coord::Unit(axis));
        forCells({Coord::Unit(axis), target.box().max()}, [&](const Coord& cell) {
            sums_[target.indexOf(cell)] += sums_[target.indexOf(cell) - stride];
        });
    }
    for (size_t i = 0; i < leaves_.size(); ++i) queue_.emplace(insideCount(leaves_[i]), i);
}

std::optional<Metacube> Greedy::next() {
    std::map<size_t, Proposal> known;
    // The fullest leaf comes first. It waits again if what it yields is less than another may.
    while (!queue_.empty()) {
        const size_t leaf = queue_.top().second;
        queue_.pop();
        if (!known.contains(leaf)) known.emplace(leaf, proposalIn(leaves_[leaf]));
        const Proposal& proposal = known.at(leaf);
        if (proposal.gain <= 0) continue;
        const bool best = queue_.empty() || proposal.gain >= queue_.top().first;
        queue_.emplace(proposal.gain, leaf);
        if (!best) continue;
        const Metacube& item = proposal.item;
        covered_[target_.indexOf(proposal.seed)] = true;
        forCells(cellsNear(item.centre, item.cubeRadius + roundingOf(item)), [&](const Coord& cell) {
            if (item.excess(cell.cast<double>()).norm() <= roundingOf(item))
                covered_[target_.indexOf(cell)] = true;
        });
        return item;
    }
    return std::nullopt;
}

/// It starts from the free cell nearest to the leaf's middle, from the one with the most room, and from the
/// first. The last is in a corner, where a cube leaves the rest in one piece, so it wins a near tie.
Greedy::Proposal Greedy::proposalIn(const CoordBox& leaf) const {
    std::vector<Coord> free;
    forCells(leaf, [&](const Coord& cell) {
        if (isFree(cell)) free.push_back(cell);
    });
    if (free.empty()) return {};
    const auto roomAt = [&](const Coord& cell) {
        int room = 0;
        for (int way = 0; way < 6; ++way) {
            int run = 1;
            while (isFree(cell + (way % 2 == 0 ? run : -run) * Coord::Unit(way / 2))) ++run;
            room += static_cast<int>(16 * std::log2(run));
        }
        return room;
    };
    std::array<Coord, 3> seeds{
        std::ranges::min(
            free, {}, [&](const Coord& cell) { return (2 * cell - leaf.min() - leaf.max()).squaredNorm(); }),
        free[0], free[0]};
    int most = -1;
    for (size_t i = 0; i < free.size(); i += 1 + free.size() / 400) {
        if (const int room = roomAt(free[i]); room > most) {
            most = room;
            seeds[1] = free[i];
        }
    }

    std::array<Proposal, 3> proposals;
    forEach(proposals.size(), 1, [&](size_t k) {
        proposals[k] = rounded(grownCube(seeds[k], k == 2 ? 1 : kOverlapAllowance));
        proposals[k].seed = seeds[k];
    });
    const Proposal& central = proposals[proposals[1].gain > proposals[0].gain ? 1 : 0];
    const Proposal& best = proposals[2].gain > 0.9 * central.gain ? proposals[2] : central;
    // A cube that only covers old ground leaves the cell to a speck of its own.
    return best.gain >= 1
               ? best
               : Proposal{{seeds[1].cast<double>(), 0, kLeastRounding * std::numbers::sqrt2, kWeight},
                          1,
                          seeds[1]};
}

/// It grows toward the corner that adds the most. When it is stuck it shifts, as far as it may from its seed.
CoordBox Greedy::grownCube(const Coord& seed, double allowance) const {
    CoordBox cube(seed, seed);
    for (int side = 2;; ++side) {
        CoordBox best = cubeAt(cube.min().array() - side % 2, side);
        int most = insideCount(best);
        for (Coord from = best.min().array() + 1; from != best.min();) {
            from = best.min();
            for (int i = 0; i < 27; ++i) {
                const CoordBox shifted = cubeAt(from + neighbourStep(i), side);
                const int count =
                    (shifted.min() + shifted.max() - 2 * seed).cwiseAbs().maxCoeff() <= 1 + allowance * side
                        ? insideCount(shifted)
                        : 0;
                if (count <= most) continue;
                most = count;
                best = shifted;
            }
        }
        if (most < (1 - kOutsideAllowance) * side * side * side) return cube;
        cube = best;
    }
}

/// Trades cube for field radius, from all cube to all ball. Cells that are covered already cost nothing.
Greedy::Proposal Greedy::rounded(const CoordBox& cube) const {
    constexpr int kBinsPerVoxel = 4;
    const Vec3 centre = cube.cast<double>().center();
    const double half = (cube.sizes().x() + 1) / 2.0;
    Proposal best;
    for (const double share : {0.0, 0.45, 0.75, 1.0}) {
        if (balls_ && share > 0) break;
        Metacube item{centre, std::max(0.0, share * (half - kLeastRounding)), 0, kWeight};
        const double most = std::numbers::sqrt3 * (half - item.cubeRadius) + 0.5;
        std::vector<int> gains(static_cast<size_t>(most * kBinsPerVoxel));
        // Of a large cube, every few cells are enough.
        const int step = 1 + static_cast<int>(half / 5);
        const Vec3 reach = Vec3::Constant(item.cubeRadius + most);
        const Coord low = (centre - reach).array().ceil().cast<int>();
        forCells({Coord::Zero(), (2 * reach).cast<int>() / step}, [&](const Coord& steps) {
            const Coord cell = low + step * steps;
            const auto bin = static_cast<size_t>(item.excess(cell.cast<double>()).norm() * kBinsPerVoxel);
            if (bin < gains.size()) gains[bin] += !target_.holds(cell) ? -kOutsideCost : isFree(cell) ? 1 : 0;
        });
        double gain = 0;
        for (size_t bin = 0; bin < gains.size(); ++bin) {
            gain += gains[bin] * step * step * step;
            item.fieldRadius = std::numbers::sqrt2 * static_cast<double>(bin + 1) / kBinsPerVoxel;
            if (gain > best.gain && static_cast<double>(bin + 1) >= kLeastRounding * kBinsPerVoxel)
                best = {item, gain};
        }
    }
    return best;
}

int Greedy::insideCount(const CoordBox& box) const {
    int count = 0;
    for (int i = 0; i < 8; ++i) {
        const Coord corner = (cubeCorner(i).array() == 1)
                                 .select(box.min().array() - 1, box.max())
                                 .matrix()
                                 .cwiseMin(target_.box().max());
        if (corner.minCoeff() >= 0)
            count += (cubeCorner(i).sum() % 2 == 0 ? 1 : -1) * sums_[target_.indexOf(corner)];
    }
    return count;
}

CoordBox Greedy::cellsNear(const Vec3& centre, double reach) const {
    return target_.box().intersection(
        CoordBox((centre.array() - reach).ceil().cast<int>(), (centre.array() + reach).floor().cast<int>()));
}

}  // namespace vdbtools::modelling
