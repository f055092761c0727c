#include "vdbtools/grid/mend.h"

#include "vdbtools/grid/band.h"
#include "vdbtools/grid/builder.h"

namespace vdbtools {
namespace {

/// A leaf and one voxel round it.
class PaddedLeaf {
public:
    PaddedLeaf(const Grid& grid, const Coord& origin) : voxel_(static_cast<float>(grid.voxelSize())) {
        grid.copyBox(cubeAt(origin - Coord::Ones(), kSide), values_.data());
    }

    /// Whether several voxels lie at the bottom of a dip. One or two do at any sharp point.
    bool hasDips() const {
        std::array<float, kSide * kSide * kSide> descents;
        for (int i = kStrides[0]; i < kStrides[0] * (kSide - 1); ++i) {
            const float side = values_[i] <= 0 ? -1 : 1;
            float descent = 0;
            for (const int stride : kStrides) {
                const float drop =
                    side * values_[i] - std::min(side * values_[i - stride], side * values_[i + stride]);
                descent += std::max(drop, 0.0F) * std::max(drop, 0.0F);
            }
            descents[i] = std::abs(values_[i]) < 2.5F * voxel_ ? descent : voxel_ * voxel_;
        }
        int dips = 0;
        for (int i = 0; i < kLeafVoxels; ++i)
            dips += int{descents[slot(i)] < 0.16F * voxel_ * voxel_ && !nearOtherSign(slot(i))};
        return dips >= 3;
    }

    /// Moves the voxels of films to the outside, and says whether there were any.
    bool clearFilms(LeafValues* leaf) const {
        bool found = false;
        for (int i = 0; i < kLeafVoxels; ++i) {
            const int at = slot(i);
            if (std::abs(values_[at]) > 1e-3F * voxel_) continue;
            const auto isGap = [&](int stride) {
                return std::min(values_[at - stride], values_[at + stride]) > 0.5F * voxel_;
            };
            if (std::ranges::none_of(kStrides, isGap)) continue;
            found = true;
            if (leaf != nullptr) (*leaf)[i] = 2e-3F * voxel_;
        }
        return found;
    }

private:
    static constexpr int kSide = kLeafSize + 2;
    static constexpr std::array<int, 3> kStrides{kSide * kSide, kSide, 1};

    static int slot(int index) {
        return ((index >> 6) + 1) * kStrides[0] + ((index >> 3 & 7) + 1) * kSide + (index & 7) + 1;
    }

    bool nearOtherSign(int at) const {
        for (int i = 0; i < 27; ++i) {
            const int other = at + neighbourStep(i).dot(Coord(kStrides.data()));
            if (isInside(values_[other]) != isInside(values_[at])) return true;
        }
        return false;
    }

    float voxel_;
    std::array<float, kSide * kSide * kSide> values_;
};

}  // namespace

Grid mendBand(const Grid& grid, const std::vector<Coord>& stale, const Context& context) {
    Stage stage(context, "redistance");
    const std::vector<Coord> origins = grid.leafOrigins();
    std::atomic<bool> filmed = false;
    std::vector<Coord> suspects =
        concatenate(mapChunks<std::vector<Coord>>(origins.size(), 64, [&](Range chunk) {
            std::vector<Coord> found;
            for (const size_t i : chunk) {
                const PaddedLeaf leaf(grid, origins[i]);
                const bool film = leaf.clearFilms(nullptr);
                if (film) filmed = true;
                if (film || leaf.hasDips()) found.push_back(origins[i]);
            }
            return found;
        }));
    suspects.insert(suspects.end(), stale.begin(), stale.end());
    if (suspects.empty()) return grid;

    const auto withoutFilms = [&](const Coord& origin, LeafValues& values) {
        PaddedLeaf(grid, origin).clearFilms(&values);
    };
    const Grid cleared = filmed ? mapLeaves(grid, BlockSet(origins), withoutFilms, stage, 0) : grid;
    const BlockSet targets = BlockSet(std::move(suspects)).dilated(-1, 1);
    const Band band(cleared, targets.dilated(-1, 1), grid.background() / grid.voxelSize(), stage, 0.3);
    const auto voxel = static_cast<float>(grid.voxelSize());
    const auto redistanced = [&](const Coord& origin, LeafValues& values) {
        LeafValues distances;
        if (targets.find(origin) == targets.size() || !band.distancesAt(origin, distances)) return;
        // Values that are about right beside the surface are kept, so that it stays exactly where it is.
        for (int i = 0; i < kLeafVoxels; ++i) {
            const bool kept =
                std::abs(distances[i]) <= voxel && std::abs(distances[i] - values[i]) < 0.5F * voxel;
            values[i] = kept ? values[i] : distances[i];
        }
    };
    return mapLeaves(cleared, targets.joined(BlockSet(origins)), redistanced, stage, 0.7);
}

}  // namespace vdbtools
