#include "vdbtools/mesh/block_sampler.h"

#include "vdbtools/mesh/block_faces.h"
#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {
namespace {

const std::array<Vec3, 125>& stepsByLength() {
    static const std::array<Vec3, 125> steps = [] {
        std::array<Vec3, 125> all;
        for (int i = 0; i < 125; ++i) all[i] = Coord(i / 25 - 2, i / 5 % 5 - 2, i % 5 - 2).cast<double>();
        std::ranges::stable_sort(all, {}, [](const Vec3& step) { return step.squaredNorm(); });
        return all;
    }();
    return steps;
}

}  // namespace

BlockSampler::BlockSampler(const Grid& grid, const ZeroSet& surface, const std::vector<Vec3>& samples,
                           double size)
    : grid_(grid),
      surface_(surface),
      samples_(samples),
      sides_(size * surface.indexToLocal().colwise().norm().cwiseInverse()) {
    const Vec3 whole = sides_.array().round();
    if ((sides_ - whole).norm() < 1e-9) sides_ = whole;
}

QuadMesh BlockSampler::faces(Stage& stage, double share) const {
    const BlockSet leaves = leavesNearSurface();
    return outerFaces({leaves, [&](const Coord& origin) { return insideRows(origin); }}, stage, share);
}

BlockSet BlockSampler::leavesNearSurface() const {
    const auto leafAt = [&](const Vec3& index, int shift) {
        return alignDown(index.cwiseQuotient(sides_).array().floor().cast<int>() + shift, kLeafSize);
    };
    return BlockSet(concatenate(mapChunks<std::vector<Coord>>(samples_.size(), kLightGrain, [&](Range chunk) {
        std::vector<Coord> origins;
        const auto add = [&](const Coord& origin) {
            const auto recent = origins.end() - std::min<std::ptrdiff_t>(std::ssize(origins), 8);
            if (std::find(recent, origins.end(), origin) == origins.end()) origins.push_back(origin);
        };
        for (const size_t i : chunk) {
            // Every zero of the interpolant shares a cell of the grid with a sample.
            const Coord low = leafAt(samples_[i].array() - 1.001, -1);
            const Coord high = leafAt(samples_[i].array() + 1.001, 0);
            for (int x = low.x(); x <= high.x(); x += kLeafSize) {
                for (int y = low.y(); y <= high.y(); y += kLeafSize) {
                    for (int z = low.z(); z <= high.z(); z += kLeafSize) add({x, y, z});
                }
            }
        }
        std::sort(origins.begin(), origins.end(), CoordLess());
        origins.erase(std::unique(origins.begin(), origins.end()), origins.end());
        return origins;
    })));
}

InsideRows BlockSampler::insideRows(const Coord& origin) const {
    if (sides_ == Vec3::Ones()) return Neighbourhood(grid_, origin).insideRows(insideLevel(grid_));
    ZeroSet local = surface_;
    InsideRows rows{};
    for (int x = 0; x <= kLeafSize; ++x) {
        for (int y = 0; y <= kLeafSize; ++y) {
            for (int z = 0; z <= kLeafSize; ++z) {
                const Vec3 index = (origin + Coord(x, y, z)).cast<double>().cwiseProduct(sides_);
                rows[x][y] |= static_cast<std::uint16_t>(int{local.insideAtIndex(index)} << z);
            }
        }
    }
    return rows;
}

double BlockSampler::widestGap(const Indices& indices) const {
    if (sides_ == Vec3::Ones() || indices.empty()) return kTightGap;
    const std::array<Vec3, 125>& steps = stepsByLength();
    return std::ranges::max(mapChunks<double>(indices.size(), 4096, [&](Range chunk) {
        ZeroSet local = surface_;
        double widest = kTightGap;
        for (size_t i = chunk.first; i < chunk.last && widest <= kLostGap; ++i) {
            const Vec3 at = samples_[indices[i]].cwiseQuotient(sides_);
            const Vec3 nearest = at.array().round();
            std::array<double, 2> distances{2, 2};
            for (size_t k = 0; k < steps.size() && std::max(distances[0], distances[1]) > widest; ++k) {
                const Vec3 block = nearest + steps[k];
                double& distance = distances[local.insideAtIndex(block.cwiseProduct(sides_)) ? 1 : 0];
                distance = std::min(distance, (block - at).norm());
            }
            widest = std::max({widest, distances[0], distances[1]});
        }
        return widest;
    }));
}

}  // namespace vdbtools
