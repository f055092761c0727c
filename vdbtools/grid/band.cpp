#include "vdbtools/grid/band.h"

#include <bit>

#include "vdbtools/grid/neighbourhood.h"

namespace vdbtools {
namespace {

/// A block's voxels, from one before it to two after, as far as the discs on its edges look.
class DiscStencil {
public:
    DiscStencil(const Grid& grid, const Coord& origin) {
        grid.copyBox(cubeAt(origin - Coord::Ones(), kSide), values_.data());
        for (float& value : values_) value = Neighbourhood::tamed(value);
    }

    Disc discOn(const Coord& first, int axis, float halfWidth) const {
        const float* const from = &values_[(first + Coord::Ones()).dot(Coord(kStrides.data()))];
        const float* const to = from + kStrides[axis];
        const double rise = double{*to} - *from;
        const double t = -*from / rise;
        double bend = 0;
        const auto slopeAt = [&](const float* middle, int stride) {
            const double ahead = middle[stride];
            const double behind = middle[-stride];
            bend = std::max(bend, std::abs(ahead - 2.0 * *middle + behind));
            return (ahead - behind) / 2;
        };
        const auto slopeAlong = [&](int turn) {
            const int stride = kStrides[(axis + turn) % 3];
            return (1 - t) * slopeAt(from, stride) + t * slopeAt(to, stride);
        };
        // The edge's own axis comes first. Choosing by index takes no branch.
        const std::array<double, 3> turned{rise, slopeAlong(1), slopeAlong(2)};
        const Vec3 gradient(turned[(3 - axis) % 3], turned[(4 - axis) % 3], turned[2 - axis]);
        const double slope = gradient.norm();
        const Coord step = cubeCorner(1 << axis);
        const Vec3f centre = first.cast<float>() + static_cast<float>(t) * step.cast<float>();
        const Vec3f normal = (gradient * (1 / slope)).cast<float>();
        const auto fan = static_cast<float>(std::min(1.0, 3 * bend * (1 / slope)));
        return {centre,
                normal,
                static_cast<float>(slope),
                DiscReach::of(centre, normal, fan, halfWidth),
                {static_cast<std::uint16_t>(leafIndex(first)),
                 static_cast<std::uint16_t>(leafIndex(first + step))},
                first.dot(step) == kLeafSize - 1 ? static_cast<std::uint8_t>(axis) : Disc::kWithinLeaf};
    }

private:
    static constexpr int kSide = kLeafSize + 3;
    static constexpr std::array<int, 3> kStrides{kSide * kSide, kSide, 1};

    std::array<float, size_t{kSide} * kSide * kSide> values_;
};

/// The slopes at the crossed edges of each voxel of a leaf.
struct EdgeSlopes {
    LeafValues sums{};
    LeafValues counts{};

    /// `exit` is the axis along which the discs' block comes just before the leaf, if it is not the leaf's
    /// own.
    void add(const std::vector<Disc>& discs, int exit) {
        if (exit == Disc::kWithinLeaf) {
            for (const Disc& disc : discs) {
                addAt(disc.ends[0], disc.slope, 1);
                addAt(disc.ends[1], disc.slope, disc.exit == exit ? 1 : 0);
            }
            return;
        }
        for (const Disc& disc : discs) {
            if (disc.exit == exit) addAt(disc.ends[1], disc.slope, 1);
        }
    }

    void addAt(int voxel, float slope, float share) {
        sums[voxel] += share * slope;
        counts[voxel] += share;
    }
};

}  // namespace

Band::Band(const Grid& grid, BlockSet blocks, double halfWidth)
    : grid_(grid),
      halfWidth_(static_cast<float>(halfWidth)),
      blocks_(std::move(blocks)),
      crossings_(blocks_.size()) {}

Band::Band(const Grid& grid, BlockSet blocks, double halfWidth, Stage& stage, double share)
    : Band(grid, std::move(blocks), halfWidth) {
    stage.forChunks(blocks_.size(), 32, share, [&](Range chunk) {
        for (const size_t i : chunk) crossings_[i] = findCrossings(blocks_[i]);
    });
}

Band::Crossings Band::findCrossings(const Coord& origin) const {
    const InsideRows rows = Neighbourhood(grid_, origin).insideRows();
    std::optional<DiscStencil> stencil;
    std::array<Disc, Disc::kMostInBlock> discs;
    size_t count = 0;
    Eigen::AlignedBox3f bounds;
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                if (!stencil) stencil.emplace(grid_, origin);
                const int bit = std::countr_zero(edges);
                discs[count] = stencil->discOn({x, y, bit % kLeafSize}, bit / kLeafSize, halfWidth_);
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
    bool found = false;
    visitColumn(origin, 1, [&](size_t /*target*/, const LeafValues& own) {
        distances = own;
        found = true;
    });
    return found;
}

void Band::visitColumn(const Coord& origin, int count, const Visit& visit) const {
    const Coord up = kLeafSize * Coord::UnitZ();
    const Eigen::AlignedBox3f leaf(Vec3f::Zero(), Vec3f::Constant(kLeafSize - 1));
    detail::DiscColumn column(count, halfWidth_);
    // The blocks whose crossed edges may end in each leaf: its own, and the one before it on each axis.
    std::array<std::array<const std::vector<Disc>*, 4>, detail::DiscColumn::kMostLeaves> ending{};
    for (int side = 0; side < 9; ++side) {
        const Coord first = origin + kLeafSize * neighbourStep(3 * side);
        const Coord last = first + (count + 1) * up;
        for (size_t i = blocks_.lowerBound(first); i < blocks_.size() && !CoordLess()(last, blocks_[i]);
             ++i) {
            const auto& [discs, bounds] = crossings_[i];
            if (discs.empty()) continue;
            const Coord offset = blocks_[i] - origin;
            const int level = offset.z() / kLeafSize;
            bool near = false;
            for (int k = std::max(level - 1, 0); k < std::min(level + 2, count); ++k) {
                const Coord shift = offset - k * up;
                if (leaf.exteriorDistance(bounds.translated(shift.cast<float>())) > halfWidth_ + kDiscRadius)
                    continue;
                near = true;
                column.open(k);
                if (shift.maxCoeff() <= 0 && shift.sum() >= -kLeafSize)
                    ending[k][-shift.dot(Coord(1, 2, 3)) / kLeafSize] = &discs;
            }
            if (near) column.lowerTo(discs, offset);
        }
    }

    const auto voxelSize = static_cast<float>(grid_.voxelSize());
    for (int k = 0; k < count; ++k) {
        if (!column.isOpen(k) && grid_.block(origin + k * up).values == nullptr) continue;
        EdgeSlopes slopes;
        for (int way = 0; way < 4; ++way) {
            if (ending[k][way] != nullptr)
                slopes.add(*ending[k][way], way == 0 ? Disc::kWithinLeaf : way - 1);
        }
        LeafValues distances;
        signDistances({grid_.leafValues(origin + k * up), column.squaresOf(k), slopes.sums, slopes.counts},
                      voxelSize, distances);
        visit(k, distances);
    }
}

void Band::sweep(const Grid& grid, BlockSet blocks, const BlockSet& targets, double halfWidth, Stage& stage,
                 const Visit& visit, const std::function<void(Range)>& finishBatch) {
    constexpr size_t kLeastBatch = 16384;
    constexpr size_t kGrain = 32;
    const auto firstFrom = [](const BlockSet& set, int x) {
        return set.lowerBound({x, std::numeric_limits<int>::min(), 0});
    };
    Band band(grid, std::move(blocks), halfWidth);
    Range held;
    for (Range batch; batch.last < targets.size();) {
        const int lastX = targets[std::min(batch.last + kLeastBatch, targets.size()) - 1].x();
        batch = {batch.last, firstFrom(targets, lastX + 1)};
        const Range needed{firstFrom(band.blocks_, targets[batch.first].x() - kLeafSize),
                           firstFrom(band.blocks_, lastX + kLeafSize + 1)};
        forEach(needed.first - held.first, 8 * kGrain,
                [&](size_t i) { band.crossings_[held.first + i] = {}; });
        const size_t fresh = std::max(held.last, needed.first);
        forEach(needed.last - fresh, kGrain,
                [&](size_t i) { band.crossings_[fresh + i] = band.findCrossings(band.blocks_[fresh + i]); });
        held = needed;

        const double share = static_cast<double>(batch.size()) / static_cast<double>(targets.size());
        stage.forChunks(batch.size(), 2 * kGrain, share, [&](Range chunk) {
            const size_t end = batch.first + chunk.last;
            for (size_t first = batch.first + chunk.first; first < end;) {
                int count = 1;
                while (count < detail::DiscColumn::kMostLeaves && first + count < end &&
                       targets[first + count] == targets[first] + count * kLeafSize * Coord::UnitZ())
                    ++count;
                band.visitColumn(targets[first], count,
                                 [&](size_t k, const LeafValues& distances) { visit(first + k, distances); });
                first += count;
            }
        });
        if (finishBatch) finishBatch(batch);
    }
}

}  // namespace vdbtools
