#include "vdbtools/grid/band.h"

#include <bit>

#include "vdbtools/grid/neighbourhood.h"

namespace vdbtools {
namespace {

Disc discOnEdge(const Neighbourhood& values, const Coord& first, int axis) {
    const Coord second = first + Coord::Unit(axis);
    const double value = values(first);
    const double rise = values(second) - value;
    const double t = -value / rise;
    double bend = 0;
    const auto slopeAt = [&](const Coord& voxel, const Coord& step, double middle) {
        const double ahead = values(voxel + step);
        const double behind = values(voxel - step);
        bend = std::max(bend, std::abs(ahead - 2 * middle + behind));
        return (ahead - behind) / 2;
    };
    const auto slopeAlong = [&](int other) {
        if (other == axis) return rise;
        const double atFirst = slopeAt(first, Coord::Unit(other), value);
        return (1 - t) * atFirst + t * slopeAt(second, Coord::Unit(other), value + rise);
    };
    const Vec3 gradient(slopeAlong(0), slopeAlong(1), slopeAlong(2));
    const double slope = gradient.norm();
    return {first.cast<float>() + static_cast<float>(t) * Vec3f::Unit(axis),
            (gradient / slope).cast<float>(),
            static_cast<float>(std::min(1.0, 3 * bend / slope)),
            static_cast<float>(slope),
            static_cast<std::uint16_t>(leafIndex(first)),
            static_cast<std::uint16_t>(axis)};
}

/// The slopes at the crossed edges of each voxel of a leaf.
struct EdgeSlopes {
    LeafValues sums{};
    LeafValues counts{};

    /// `offset` leads from the leaf to the discs' block.
    void add(const std::vector<Disc>& discs, const Coord& offset) {
        const auto addAt = [&](const Coord& voxel, float slope) {
            if (((voxel.x() | voxel.y() | voxel.z()) & -kLeafSize) != 0) return;
            sums[leafIndex(voxel)] += slope;
            counts[leafIndex(voxel)] += 1;
        };
        for (const Disc& disc : discs) {
            const Coord first = offset + leafOffset(disc.voxel);
            addAt(first, disc.slope);
            addAt(first + Coord::Unit(disc.axis), disc.slope);
        }
    }
};

}  // namespace

Band::Band(const Grid& grid, BlockSet blocks, double halfWidth, Stage& stage, double share)
    : grid_(grid),
      halfWidth_(static_cast<float>(halfWidth)),
      blocks_(std::move(blocks)),
      crossings_(blocks_.size()) {
    stage.forChunks(blocks_.size(), 32, share, [&](Range chunk) {
        for (const size_t i : chunk) crossings_[i] = findCrossings(blocks_[i]);
    });
}

Band::Crossings Band::findCrossings(const Coord& origin) const {
    Neighbourhood values(grid_, origin);
    const InsideRows rows = values.insideRows();
    std::array<Disc, size_t{3} * kLeafVoxels> discs;
    size_t count = 0;
    Eigen::AlignedBox3f bounds;
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                if (count == 0) values.extendBackward();
                const int bit = std::countr_zero(edges);
                discs[count] = discOnEdge(values, {x, y, bit % kLeafSize}, bit / kLeafSize);
                bounds.extend(discs[count++].centre);
            }
        }
    }
    return {{discs.data(), discs.data() + count}, bounds};
}

BlockSet Band::reach() const {
    std::vector<Coord> crossed;
    for (size_t i = 0; i < blocks_.size(); ++i) {
        if (!crossings_[i].discs.empty()) crossed.push_back(blocks_[i]);
    }
    return BlockSet(std::move(crossed)).dilated(-1, 1).joined(blocks_);
}

bool Band::distancesAt(const Coord& origin, LeafValues& distances) const {
    const Eigen::AlignedBox3f leaf(Vec3f::Zero(), Vec3f::Constant(kLeafSize - 1));
    std::array<size_t, 27> near{};
    size_t count = 0;
    blocks_.forNeighbours(origin, [&](size_t i) {
        if (crossings_[i].discs.empty()) return;
        const Vec3f shift = (blocks_[i] - origin).cast<float>();
        if (leaf.exteriorDistance(crossings_[i].bounds.translated(shift)) <= halfWidth_ + kDiscRadius)
            near[count++] = i;
    });
    if (count == 0 && grid_.block(origin).values == nullptr) return false;

    LeafValues squares;
    squares.fill(std::numeric_limits<float>::infinity());
    EdgeSlopes slopes;
    for (const size_t i : std::span(near).first(count)) {
        const Coord offset = blocks_[i] - origin;
        lowerToDiscs(crossings_[i].discs, offset.cast<float>(), halfWidth_, squares);
        if (offset.maxCoeff() <= 0 && offset.sum() >= -kLeafSize) slopes.add(crossings_[i].discs, offset);
    }

    const LeafValues old = grid_.leafValues(origin);
    signDistances({old, squares, slopes.sums, slopes.counts}, static_cast<float>(grid_.voxelSize()),
                  distances);
    return true;
}

}  // namespace vdbtools
