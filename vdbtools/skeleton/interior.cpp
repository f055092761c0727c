#include "vdbtools/skeleton/interior.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"

namespace vdbtools::detail {
namespace {

constexpr float kUnknownDepth = 1e18F;
constexpr std::uint32_t kNoCrossing = -1;

Coord stepToSide(int side) {
    return (side % 2 == 1 ? 1 : -1) * Coord::Unit(side / 2);
}

BlockSet blocksWithMaterial(const Grid& solid, const Context& context) {
    constexpr double kBytesForEachVoxel = 20;  // With what the tracing needs later.
    constexpr double kMostBlocks = 0x1p32 / kLeafVoxels - 1;
    const std::vector<Coord> leaves = solid.leafOrigins();
    const Indices used = indicesWhere(leaves.size(), [&](size_t i) {
        const float* values = solid.block(leaves[i]).values;
        return std::any_of(values, values + kLeafVoxels, isInside);
    });
    auto count = static_cast<double>(used.size());
    for (const CoordBox& tile : solid.insideTiles())
        count += std::pow((tile.sizes().x() + 1.0) / kLeafSize, 3);
    const std::string job = fmt::format("tracing centre lines through {:.2g} voxels", count * kLeafVoxels);
    context.requireMemory(count * kLeafVoxels * kBytesForEachVoxel, job, "choose larger voxels");
    if (count > kMostBlocks) throw TooLarge(job + " is beyond the limit of 4e9; choose larger voxels");
    std::vector<Coord> origins = pick(leaves, used);
    for (const CoordBox& tile : solid.insideTiles()) {
        const int side = (tile.sizes().x() + 1) / kLeafSize;
        for (int i = 0; i < side * side * side; ++i)
            origins.emplace_back(tile.min() + kLeafSize * Coord(i % side, i / side % side, i / side / side));
    }
    return BlockSet(std::move(origins));
}

}  // namespace

Interior::Interior(const Grid& solid, const Context& context)
    : solid_(solid),
      blocks_(blocksWithMaterial(solid, context)),
      neighbours_(blocks_.size()),
      depths_((blocks_.size() + 1) * kLeafVoxels) {
    const Stage stage(context, "depths");
    std::fill(depths_.end() - kLeafVoxels, depths_.end(), 0);
    forEach(blocks_.size(), 256, [&](size_t block) {
        for (int side = 0; side < kSides; ++side)
            neighbours_[block][side] = blocks_.find(blocks_[block] + kLeafSize * stepToSide(side));
        std::ranges::transform(solid.leafValues(blocks_[block]), &depths_[block * kLeafVoxels],
                               [](float value) { return isInside(value) ? kUnknownDepth : 0; });
    });
    spreadDepths(findCrossings(), context);
}

Indices Interior::findCrossings() {
    Indices nearest(slots());
    std::vector<std::vector<Vec3f>> found(blocks_.size());
    forEach(blocks_.size(), 64, [&](size_t block) {
        const LeafValues values = solid_.leafValues(blocks_[block]);
        for (Voxel voxel = block * kLeafVoxels; voxel < (block + 1) * kLeafVoxels; ++voxel) {
            nearest[voxel] = kNoCrossing;
            float least = 2;
            for (int side = 0; side < kSides && depths_[voxel] > 0; ++side) {
                const Voxel next = beside(voxel, side);
                if (depths_[next] > 0) continue;
                const float own = values[voxel % kLeafVoxels];
                const float other = next / kLeafVoxels == block
                                        ? values[next % kLeafVoxels]
                                        : solid_.value(coordOf(voxel) + stepToSide(side));
                const float share = std::isfinite(own - other) ? own / (own - other) : 0.5F;
                if (share < least) std::tie(least, nearest[voxel]) = std::pair(share, found[block].size());
                found[block].emplace_back((coordOf(voxel) - blocks_[0]).cast<float>() +
                                          share * stepToSide(side).cast<float>());
            }
        }
    });
    firstCrossing_ = {0};
    for (const std::vector<Vec3f>& some : found)
        firstCrossing_.push_back(firstCrossing_.back() + some.size());
    crossings_ = concatenate(std::move(found));
    forEach(blocks_.size() * kLeafVoxels, kLightGrain, [&](size_t voxel) {
        if (nearest[voxel] != kNoCrossing) nearest[voxel] += firstCrossing_[voxel / kLeafVoxels];
    });
    return nearest;
}

// Danielsson's sweeps: each voxel tries its neighbours' nearest crossings. Blocks take turns as the squares
// of a chessboard do, so that none reads what another is writing.
void Interior::spreadDepths(Indices nearest, const Context& context) {
    constexpr float kLeastDepth = 1e-3F;
    constexpr float kLeastGain = 0.05F;  // That is worth another visit to the blocks beside.
    std::fill(nearest.end() - kLeafVoxels, nearest.end(), kNoCrossing);
    const auto improves = [&](Voxel voxel, int firstSide) {
        const Vec3f place = (coordOf(voxel) - blocks_[0]).cast<float>();
        const float before = depths_[voxel];
        const auto consider = [&](std::uint32_t crossing) {
            const float square = (crossings_[crossing] - place).squaredNorm();
            if (square > depths_[voxel] * depths_[voxel]) return;
            const float distance = std::max(std::sqrt(square), kLeastDepth);
            if (distance < depths_[voxel])
                std::tie(depths_[voxel], nearest[voxel]) = std::pair(distance, crossing);
        };
        if (before == kUnknownDepth && nearest[voxel] != kNoCrossing) consider(nearest[voxel]);
        for (int side = firstSide; side < kSides; side += 2) {
            const std::uint32_t theirs = nearest[beside(voxel, side)];
            if (theirs != kNoCrossing && theirs != nearest[voxel]) consider(theirs);
        }
        return before - depths_[voxel] > kLeastGain;
    };
    std::vector<std::uint8_t> changed(blocks_.size() + 1, 1);
    changed.back() = 0;
    for (int colour = 0; std::ranges::count(changed, 1) > 0; colour = 1 - colour) {
        context.checkCancelled();
        forEach(blocks_.size(), 64, [&](size_t block) {
            if ((blocks_[block].sum() / kLeafSize & 1) != colour) return;
            const auto isChanged = [&](size_t other) { return changed[other] != 0; };
            if (!isChanged(block) && std::ranges::none_of(neighbours_[block], isChanged)) return;
            changed[block] = 0;
            for (int step = 0; step < 2 * kLeafVoxels; ++step) {
                const int back = step / kLeafVoxels;
                const Voxel voxel = block * kLeafVoxels + (back == 1 ? 2 * kLeafVoxels - 1 - step : step);
                if (depths_[voxel] > 0 && improves(voxel, back)) changed[block] = 1;
            }
        });
    }
}

Eigen::ArrayX3f Interior::surfaceWithin(const Sphere& ball) const {
    const Vec3f centre = (ball.centre - blocks_[0].cast<double>()).cast<float>();
    // A block's crossings lie up to a voxel beyond it.
    const Coord low = alignDown((ball.centre.array() - ball.radius - 1).floor().cast<int>(), kLeafSize);
    const Coord high = (ball.centre.array() + ball.radius + 1).ceil().cast<int>();
    std::vector<Vec3f> found;
    for (Coord at = low; at.x() <= high.x(); at.x() += kLeafSize) {
        for (at.y() = low.y(); at.y() <= high.y(); at.y() += kLeafSize) {
            const size_t last = firstCrossing_[blocks_.lowerBound({at.x(), at.y(), high.z() + 1})];
            for (size_t i = firstCrossing_[blocks_.lowerBound(at)]; i < last; ++i) {
                if ((crossings_[i] - centre).squaredNorm() < ball.radius * ball.radius)
                    found.emplace_back(crossings_[i] - centre);
            }
        }
    }
    Eigen::ArrayX3f points(found.size(), 3);
    for (Eigen::Index i = 0; i < points.rows(); ++i) points.row(i) = found[i];
    return points;
}

double Interior::exit(const Vec3& start, const Vec3& direction, double reach) const {
    constexpr double kStep = 0.5;
    double before = std::min(valueAt(start), 0.0);
    for (int steps = 1; steps * kStep < reach; ++steps) {
        const double value = valueAt(start + steps * kStep * direction);
        if (value > 0) return kStep * (steps - value / (value - before));
        before = value;
    }
    return reach;
}

bool Interior::sees(const Vec3& from, const Vec3& to, double slack) const {
    constexpr double kLeastStep = 0.3;
    const double length = (to - from).norm();
    double along = 0;
    while (along < length) {
        const double room = slack - valueAt(from + along / length * (to - from));
        if (!(room >= 0)) return false;
        along += std::max(room, kLeastStep);
    }
    return true;
}

}  // namespace vdbtools::detail
