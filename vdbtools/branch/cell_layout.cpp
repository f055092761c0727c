#include "vdbtools/branch/cell_layout.h"

#include <numeric>

namespace vdbtools {
namespace {

/// Calls `visit` for cell coordinates that span a cell's width and length at one depth, from a `margin`
/// within its sides. A cell that bends far round gets more.
template <class Visit>
void forPlacesIn(const CellPatch& patch, const Coord& cell, double depth, double margin, const Visit& visit) {
    const int across =
        static_cast<int>(std::clamp(16 * patch.range.sizes().x() / patch.counts.x(), 2.0, 16.0));
    const int along = static_cast<int>(
        std::clamp(patch.range.sizes().y() * patch.sheet->along / patch.counts.z() / 2, 2.0, 16.0));
    for (int i = 0; i <= across; ++i) {
        for (int k = 0; k <= along; ++k) {
            visit(Vec3(cell.x() + std::lerp(margin, 1 - margin, static_cast<double>(i) / across), depth,
                       cell.z() + std::lerp(margin, 1 - margin, static_cast<double>(k) / along)));
        }
    }
}

/// In cell coordinates.
Vec3 middleOfStack(const CellPatch& patch, size_t column) {
    return patch.cellAt(column, 0).cast<double>() + Vec3(0.5, patch.counts.y() / 2.0, 0.5);
}

template <class Count>
size_t sumOfCounts(size_t items, const Count& count) {
    const std::vector<size_t> sums = mapChunks<size_t>(items, 64, [&](Range chunk) {
        size_t sum = 0;
        for (const size_t i : chunk) sum += count(i);
        return sum;
    });
    return std::reduce(sums.begin(), sums.end());
}

}  // namespace

CellLayout::CellLayout(std::vector<CellPatch> patches, const TubeNetwork& network, const WallField& room,
                       const Context& context)
    : patches_(std::move(patches)) {
    boundStacks();
    counts_.distorted = removeDistorted();
    context.checkCancelled();
    counts_.surplus = removeSurplus(network, room);
    context.checkCancelled();
    counts_.colliding = removeColliding();
    for (const CellPatch& patch : patches_) {
        const auto kept = static_cast<size_t>(std::ranges::count(patch.kept, 1));
        counts_.kept += kept;
        counts_.inBlends += patch.inBlend ? kept : 0;
    }
}

void CellLayout::boundStacks() {
    for (std::uint32_t number = 0; number < patches_.size(); ++number) {
        CellPatch& patch = patches_[number];
        patch.kept.assign(patch.columnCount() * patch.counts.y(), 0);
        for (std::uint32_t column = 0; column < patch.columnCount(); ++column)
            stacks_.push_back({number, column});
    }
    spheres_.resize(stacks_.size());
    forEach(stacks_.size(), 256, [&](size_t i) {
        const CellPatch& patch = patches_[stacks_[i].patch];
        const Coord cell = patch.cellAt(stacks_[i].column, 0);
        Sphere& sphere = spheres_[i] = {patch.toWorld(middleOfStack(patch, stacks_[i].column)), 0};
        for (const int depth : {0, patch.counts.y()}) {
            forPlacesIn(patch, cell, depth, 1e-6, [&](const Vec3& place) {
                const double reach = 1.02 * (patch.toWorld(place) - sphere.centre).norm();
                if (std::isnan(reach) || reach > sphere.radius) sphere.radius = reach;
            });
        }
    });
    const Indices whole =
        indicesWhere(stacks_.size(), [&](size_t i) { return std::isfinite(spheres_[i].radius); });
    stacks_ = pick(stacks_, whole);
    spheres_ = pick(spheres_, whole);
    tree_ = SphereTree(spheres_);
    for (const Stack& stack : stacks_) {
        CellPatch& patch = patches_[stack.patch];
        std::fill_n(&patch.kept[stack.column * patch.tiers.size()], patch.tiers.size(), 1);
    }
}

template <class Test>
size_t CellLayout::removeWhere(const Stack& stack, std::vector<std::uint8_t>& kept, const Test& fails) const {
    const CellPatch& patch = patches_[stack.patch];
    size_t count = 0;
    for (int tier = 0; tier < patch.counts.y(); ++tier) {
        std::uint8_t& flag = kept[stack.column * patch.tiers.size() + tier];
        if (flag == 0 || !fails(patch.cellAt(stack.column, tier))) continue;
        flag = 0;
        ++count;
    }
    return count;
}

size_t CellLayout::removeDistorted() {
    return sumOfCounts(stacks_.size(), [&](size_t i) {
        CellPatch& patch = patches_[stacks_[i].patch];
        return removeWhere(stacks_[i], patch.kept, [&](const Coord& cell) {
            bool bad = false;
            forPlacesIn(patch, cell, cell.y() + 0.5, 0.2, [&](const Vec3& place) {
                Eigen::Matrix3d edges;
                patch.sheet->at(patch.toSheet(place), &edges);
                const double length = edges.col(1).cross(edges.col(0)).normalized().dot(edges.col(2)) *
                                      patch.range.sizes().y() / patch.counts.z() / patch.sides.z();
                bad = bad || !(length > 0.1 && length < 4) ||
                      edges.col(1).norm() > 3 * patch.sides.y() * patch.counts.y();
            });
            return bad;
        });
    });
}

size_t CellLayout::removeSurplus(const TubeNetwork& network, const WallField& room) {
    // A stack that meets no segment but its own is surely in the wall.
    std::vector<int> met(stacks_.size());
    tree_.forPairs(network.tree, 0, [&](std::uint32_t stack, std::uint32_t segment) {
        met[stack] +=
            int{network.segments[segment].outer.distance(spheres_[stack].centre) < spheres_[stack].radius};
    });
    return sumOfCounts(stacks_.size(), [&](size_t i) -> size_t {
        CellPatch& patch = patches_[stacks_[i].patch];
        if (met[i] < 2 && !patch.inBlend) return 0;
        const double slack = patch.sides.minCoeff() / 4;
        const WallFieldPtr near =
            room.within(grown(Bounds(spheres_[i].centre), 0.6 * spheres_[i].radius), spheres_[i].radius);
        return removeWhere(stacks_[i], patch.kept, [&](const Coord& cell) {
            std::vector<Vec3> points;
            for (const int depth : {cell.y(), cell.y() + 1})
                forPlacesIn(patch, cell, depth, 0.05,
                            [&](const Vec3& place) { points.push_back(patch.toWorld(place)); });
            return !(near->at(points).maxCoeff() < slack);
        });
    });
}

bool CellLayout::holds(const Stack& near, const Vec3& point) const {
    const CellPatch& patch = patches_[near.patch];
    const Vec3 middle = middleOfStack(patch, near.column);
    const std::optional<Vec3> place = patch.sheet->locate(point, patch.toSheet(middle));
    if (!place) return false;
    Vec3 cell = patch.toCells(*place);
    // The inset and the sheet's chords leave a rind of the wall beyond the outermost tiers.
    if (std::abs(place->y() - 0.5) < 0.7) cell.y() = std::clamp(cell.y(), 0.0, patch.counts.y() - 0.5);
    return cell.cwiseAbs().maxCoeff() < 1e9 && patch.isKept(cell.array().floor().cast<int>());
}

size_t CellLayout::removeColliding() {
    // For each stack, the nearest of every earlier patch that it touches.
    std::vector<std::vector<std::uint32_t>> rivals(stacks_.size());
    const auto ringOf = [&](std::uint32_t i) {
        const CellPatch& patch = patches_[stacks_[i].patch];
        return patch.cellAt(stacks_[i].column, 0).z();
    };
    const auto meet = [&](std::uint32_t own, std::uint32_t other) {
        if (other >= own) return;
        const CellPatch& patch = patches_[stacks_[own].patch];
        const CellPatch& theirs = patches_[stacks_[other].patch];
        if (patch.sheet == theirs.sheet) {
            // A tube can run into itself, but only after it has turned back.
            const double apart =
                patch.toSheet(Vec3(0, 0, ringOf(own))).z() - theirs.toSheet(Vec3(0, 0, ringOf(other))).z();
            const double length = patch.sides.z() * patch.counts.z() / patch.range.sizes().y();
            if (patch.inBlend || apart * length < 2 * (spheres_[own].radius + spheres_[other].radius)) return;
        }
        const auto gapTo = [&](std::uint32_t i) {
            return (spheres_[i].centre - spheres_[own].centre).squaredNorm();
        };
        const auto same = std::ranges::find(rivals[own], stacks_[other].patch,
                                            [&](std::uint32_t i) { return stacks_[i].patch; });
        if (same == rivals[own].end()) return rivals[own].push_back(other);
        if (gapTo(other) < gapTo(*same)) *same = other;
    };
    forChunks(stacks_.size(), 4096, [&](Range chunk) {
        const SphereTree some(std::span<const Sphere>(&spheres_[chunk.first], chunk.size()));
        some.forPairs(tree_, 0, [&](std::uint32_t own, std::uint32_t other) {
            meet(static_cast<std::uint32_t>(chunk.first + own), other);
        });
    });
    std::vector<std::vector<std::uint8_t>> after(patches_.size());
    std::ranges::transform(patches_, after.begin(), &CellPatch::kept);
    const size_t count = sumOfCounts(stacks_.size(), [&](size_t i) -> size_t {
        if (rivals[i].empty()) return 0;
        const CellPatch& patch = patches_[stacks_[i].patch];
        return removeWhere(stacks_[i], after[stacks_[i].patch], [&](const Coord& cell) {
            bool hit = false;
            forPlacesIn(patch, cell, cell.y() + 0.5, 0.15, [&](const Vec3& place) {
                if (hit) return;
                const Vec3 point = patch.toWorld(place);
                for (const std::uint32_t rival : rivals[i]) {
                    if (hit || !holds(stacks_[rival], point)) continue;
                    // Within one patch, the search may have come round to the cell itself.
                    hit = stacks_[rival].patch != stacks_[i].patch ||
                          (point - spheres_[rival].centre).norm() < spheres_[rival].radius;
                }
            });
            return hit;
        });
    });
    for (size_t i = 0; i < patches_.size(); ++i) patches_[i].kept = std::move(after[i]);
    return count;
}

bool CellLayout::covers(const Vec3& point) const {
    bool found = false;
    tree_.forTouching({point, 0}, [&](std::uint32_t i) { found = found || holds(stacks_[i], point); });
    return found;
}

}  // namespace vdbtools
