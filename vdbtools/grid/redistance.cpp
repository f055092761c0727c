// Each crossing of a lattice edge stands for a small disc of the surface. A voxel's distance is that to
// the nearest disc. The two voxels of a crossed edge instead keep their own values, divided by the slope
// there, so that the surface stays where it was.

#include "vdbtools/grid/redistance.h"

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/disc_distance.h"

namespace vdbtools {
namespace {

struct Crossings {
    std::vector<Disc> discs;
    Eigen::AlignedBox3f bounds;  ///< Of the discs' centres.
};

Disc discOnEdge(const float* first, const Coord& voxel, int axis) {
    const auto& stride = Halo<1, 2>::kStride;
    const float* second = first + stride[axis];
    const double t = double{*first} / (double{*first} - *second);
    Vec3 gradient;
    for (int a = 0; a < 3; ++a) {
        const double atFirst = double{first[stride[a]]} - first[-stride[a]];
        const double atSecond = double{second[stride[a]]} - second[-stride[a]];
        gradient[a] = ((1 - t) * atFirst + t * atSecond) / 2;
    }
    gradient[axis] = double{*second} - *first;
    const double slope = gradient.norm();
    Disc disc{voxel.cast<float>(), (gradient / slope).cast<float>(), static_cast<float>(slope),
              static_cast<std::uint16_t>(leafIndex(voxel)), static_cast<std::uint16_t>(axis)};
    disc.centre[axis] += static_cast<float>(t);
    return disc;
}

Crossings findCrossings(const Grid& grid, const Coord& origin) {
    Crossings crossings;
    const Halo<1, 2> halo(grid, origin);
    const auto rows = halo.insideRows();
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                const int axis = std::countr_zero(edges) / kLeafSize;
                const int z = std::countr_zero(edges) % kLeafSize;
                crossings.discs.push_back(discOnEdge(halo.at(x, y, z), {x, y, z}, axis));
                crossings.bounds.extend(crossings.discs.back().centre);
            }
        }
    }
    return crossings;
}

class BandMaker {
public:
    BandMaker(const Grid& grid, double halfWidth, Stage& stage)
        : grid_(grid),
          halfWidth_(static_cast<float>(halfWidth)),
          voxelSize_(static_cast<float>(grid.voxelSize())),
          blocks_(surfaceBlocks(grid, stage.context())),
          crossings_(blocks_.size()) {
        stage.forChunks(blocks_.size(), 32, 0.3, [&](Range chunk) {
            for (const size_t i : chunk) crossings_[i] = findCrossings(grid, blocks_[i]);
        });
    }

    /// Every block that is near a crossing, or is a leaf now.
    BlockSet targets() const {
        std::vector<Coord> crossed;
        for (size_t i = 0; i < blocks_.size(); ++i) {
            if (!crossings_[i].discs.empty()) crossed.push_back(blocks_[i]);
        }
        return BlockSet(std::move(crossed)).dilated(-1, 1).joined(blocks_);
    }

    void makeLeaf(const Coord& origin, GridBuilder& builder) const {
        LeafValues squares;
        squares.fill(std::numeric_limits<float>::infinity());
        LeafValues slopeSums{};
        LeafValues edgeCounts{};
        const Eigen::AlignedBox3f leaf(Vec3f::Zero(), Vec3f::Constant(kLeafSize - 1));
        bool near = false;
        for (int neighbour = 0; neighbour < 27; ++neighbour) {
            const Coord offset = kLeafSize * Coord(neighbour / 9 - 1, neighbour / 3 % 3 - 1, neighbour % 3 - 1);
            const size_t found = blocks_.find(origin + offset);
            if (found == blocks_.size() || crossings_[found].discs.empty()) continue;
            const Crossings& crossings = crossings_[found];
            const Vec3f shift = offset.cast<float>();
            if (leaf.exteriorDistance(crossings.bounds.translated(shift)) > halfWidth_ + kDiscRadius) continue;
            near = true;
            lowerToDiscs(crossings.discs, shift, halfWidth_, squares);
            if (offset.maxCoeff() <= 0) addSlopes(crossings.discs, offset, slopeSums, edgeCounts);
        }

        const Block block = grid_.block(origin);
        if (!near && block.values == nullptr) return;
        LeafValues values;
        for (int i = 0; i < kLeafVoxels; ++i) {
            const float old = block.values != nullptr ? block.values[i] : block.fill;
            const bool onEdge = edgeCounts[i] > 0;
            const float voxels = onEdge ? std::min(1.0F, std::abs(old) * edgeCounts[i] / slopeSums[i])
                                        : std::sqrt(squares[i]);
            const float distance = voxels * voxelSize_;
            values[i] = isInside(old) ? -distance : std::max(distance, std::numeric_limits<float>::min());
        }
        builder.addDistances(origin, values);
    }

private:
    static void addSlopes(const std::vector<Disc>& discs, const Coord& offset, LeafValues& sums,
                          LeafValues& counts) {
        for (const Disc& disc : discs) {
            Coord voxel = offset + leafOffset(disc.voxel);
            for (int end = 0; end < 2; ++end, ++voxel[disc.axis]) {
                if (((voxel.x() | voxel.y() | voxel.z()) & -kLeafSize) != 0) continue;
                sums[leafIndex(voxel)] += disc.slope;
                counts[leafIndex(voxel)] += 1;
            }
        }
    }

    const Grid& grid_;
    float halfWidth_;
    float voxelSize_;
    BlockSet blocks_;
    std::vector<Crossings> crossings_;
};

}  // namespace

void requireHalfWidth(double halfWidth) {
    if (!(halfWidth >= 1 && halfWidth <= kMaxHalfWidth)) {
        throw InvalidArgument(fmt::format("the half width must be from 1 to {} voxels", kMaxHalfWidth));
    }
}

Grid redistance(const Grid& grid, const RedistanceOptions& options, const Context& context) {
    requireHalfWidth(options.halfWidth);
    Stage stage(context, "redistance");
    const BandMaker maker(grid, options.halfWidth, stage);
    const BlockSet targets = maker.targets();
    GridBuilder builder(grid, options.halfWidth);
    for (const CoordBox& tile : grid.insideTiles()) {
        builder.addInside(options.region ? tile.intersection(*options.region) : tile);
    }
    stage.forChunks(targets.size(), 32, 0.7, [&](Range chunk) {
        for (const size_t i : chunk) {
            if (!options.region || options.region->contains(targets[i])) maker.makeLeaf(targets[i], builder);
        }
    });
    return builder.finish();
}

}  // namespace vdbtools
