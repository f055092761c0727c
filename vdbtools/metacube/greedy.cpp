#include "vdbtools/metacube/greedy.h"

namespace vdbtools::modelling {
namespace {

/// The share of a growing cube's cells that may be outside.
constexpr double kOutsideAllowance = 0.06;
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
      depths_(target.size()),
      covered_(target.size()) {
    // The target has a margin, so an inside cell has all its neighbours.
    forCells(target.box(), [&](const Coord& cell) {
        sums_[target.indexOf(cell)] = target.holds(cell) ? 1 : 0;
        depths_[target.indexOf(cell)] = target.holds(cell) ? 250 : 0;
    });
    for (int axis = 0; axis < 3; ++axis) {
        const size_t stride = target.indexOf(Coord::Unit(axis));
        forCells({Coord::Unit(axis), target.box().max()}, [&](const Coord& cell) {
            const size_t i = target.indexOf(cell);
            sums_[i] += sums_[i - stride];
            depths_[i] = std::min<int>(depths_[i], depths_[i - stride] + 1);
        });
        for (size_t i = depths_.size() - stride; i-- > 0;)
            depths_[i] = std::min<int>(depths_[i], depths_[i + stride] + 1);
    }
    for (size_t i = 0; i < leaves_.size(); ++i) queue_.emplace(insideCount(leaves_[i]), i);
}

std::optional<Metacube> Greedy::next() {
    // The fullest leaf comes first. It waits again if what it yields is less than another may.
    while (!queue_.empty()) {
        const size_t leaf = queue_.top().second;
        queue_.pop();
        const Proposal proposal = proposalIn(leaves_[leaf]);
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

/// It starts from the free cell nearest to the leaf's middle, and from the deepest.
Greedy::Proposal Greedy::proposalIn(const CoordBox& leaf) const {
    std::array<Coord, 2> seeds{Coord::Zero(), Coord::Zero()};
    std::array<double, 2> scores{-1e30, -1e30};
    forCells(leaf, [&](const Coord& cell) {
        const size_t i = target_.indexOf(cell);
        if (depths_[i] == 0 || covered_[i]) return;
        const double central = -(2 * cell - leaf.min() - leaf.max()).cast<double>().squaredNorm();
        for (int k = 0; k < 2; ++k) {
            const double score = central + k * 1e9 * depths_[i];
            if (score <= scores[k]) continue;
            scores[k] = score;
            seeds[k] = cell;
        }
    });
    if (seeds[0].isZero()) return {};
    std::array<Proposal, 2> proposals;
    forEach(seeds[0] == seeds[1] ? 1 : 2, 1, [&](size_t k) {
        proposals[k] = rounded(grownCube(seeds[k]));
        proposals[k].seed = seeds[k];
    });
    // A cube that only covers old ground leaves the cell to a speck of its own.
    const Proposal& best = proposals[proposals[1].gain > proposals[0].gain ? 1 : 0];
    return best.gain >= 1
               ? best
               : Proposal{{seeds[1].cast<double>(), 0, kLeastRounding * std::numbers::sqrt2, kWeight},
                          1,
                          seeds[1]};
}

/// It grows toward the corner that adds the most. When it is stuck it shifts, as long as it keeps its seed.
CoordBox Greedy::grownCube(const Coord& seed) const {
    CoordBox cube(seed, seed);
    for (int side = 2;; ++side) {
        CoordBox best = cubeAt(cube.min(), side);
        int most = insideCount(best);
        for (Coord from = best.min().array() + 1; from != best.min();) {
            from = best.min();
            for (int i = 0; i < 27; ++i) {
                const CoordBox shifted = cubeAt(from + neighbourStep(i), side);
                const int count = shifted.contains(seed) ? insideCount(shifted) : 0;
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
        const Vec3 reach = Vec3::Constant(item.cubeRadius + most);
        forCells({(centre - reach).array().ceil().cast<int>(), (centre + reach).array().floor().cast<int>()},
                 [&](const Coord& cell) {
                     const auto bin =
                         static_cast<size_t>(item.excess(cell.cast<double>()).norm() * kBinsPerVoxel);
                     if (bin >= gains.size()) return;
                     gains[bin] += !target_.box().contains(cell)     ? -1
                                   : covered_[target_.indexOf(cell)] ? 0
                                   : target_.distance(cell) <= 0     ? 1
                                                                     : -1;
                 });
        double gain = 0;
        for (size_t bin = 0; bin < gains.size(); ++bin) {
            gain += gains[bin];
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
