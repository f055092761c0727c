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

    /// `offset` leads from the leaf to the discs' block, which is its own or one just before it.
    void add(const std::vector<Disc>& discs, const Coord& offset) {
        int exit = Disc::kWithinLeaf;
        if (!offset.isZero()) offset.minCoeff(&exit);
        const auto addAt = [&](int voxel, float slope) {
            sums[voxel] += slope;
            counts[voxel] += 1;
        };
        for (const Disc& disc : discs) {
            if (exit == Disc::kWithinLeaf) addAt(disc.ends[0], disc.slope);
            if (disc.exit == exit) addAt(disc.ends[1], disc.slope);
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
        lowerToDiscs(crossings_[i].discs, offset, squares);
        if (offset.maxCoeff() <= 0 && offset.sum() >= -kLeafSize) slopes.add(crossings_[i].discs, offset);
    }

    const LeafValues old = grid_.leafValues(origin);
    signDistances({old, squares, slopes.sums, slopes.counts}, static_cast<float>(grid_.voxelSize()),
                  distances);
    return true;
}

}  // namespace vdbtools
