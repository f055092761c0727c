#include "vdbtools/grid/mend.h"

#include <bitset>
#include <set>

#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/mend_kernel.h"

namespace vdbtools {
namespace {

using detail::kSpeckDepth;
using detail::kZeroDepth;

// In voxels.
constexpr float kHalfDiagonal = 0.87F;
constexpr int kSpeckSight = 2;

struct BandFlaws {
    std::vector<Coord> dipped;  ///< Leaves.
    std::vector<std::pair<Coord, float>> edits;
};

/// Gathers the region round `speck`'s one voxel, as far as `known` goes. Returns false as soon as it is too
/// deep or too large for a speck.
bool growSpeck(const Grid& grid, const CoordBox& known, std::vector<Coord>& speck) {
    const bool material = isInside(grid.value(speck[0]));
    const float deep = kSpeckDepth * static_cast<float>(grid.voxelSize());
    for (size_t next = 0; next < speck.size(); ++next) {
        for (int i = 0; i < 27; ++i) {
            const Coord voxel = speck[next] + neighbourStep(i);
            if (!connects(neighbourStep(i), material) || !known.contains(voxel)) continue;
            const float value = grid.value(voxel);
            if (isInside(value) != material || std::ranges::find(speck, voxel) != speck.end()) continue;
            if (std::abs(value) >= deep || std::ssize(speck) == kMostSpeckVoxels) return false;
            speck.push_back(voxel);
        }
    }
    return true;
}

/// Sampling breaks a thin tip or crevice into specks. The voxels along what it missed are within half a
/// diagonal of the surface, and lead on to the next speck or out of sight. Round a true droplet or bubble
/// they end.
bool isCutOffBySampling(const Grid& grid, const std::vector<Coord>& speck) {
    const bool material = isInside(grid.value(speck[0]));
    const float near = kHalfDiagonal * static_cast<float>(grid.voxelSize());
    CoordBox sight;
    for (const Coord& voxel : speck) sight.extend(cubeAt(voxel.array() - kSpeckSight, 2 * kSpeckSight + 1));
    std::set<Coord, CoordLess> seen(speck.begin(), speck.end());
    for (std::vector<Coord> open = speck; !open.empty();) {
        const Coord from = open.back();
        open.pop_back();
        for (int i = 0; i < 27; ++i) {
            const Coord voxel = from + neighbourStep(i);
            const float value = grid.value(voxel);
            const bool alike = isInside(value) == material;
            if (!(alike || std::abs(value) < near) || !seen.insert(voxel).second) continue;
            if (alike || !sight.contains(voxel)) return true;
            open.push_back(voxel);
        }
    }
    return false;
}

/// Examines a leaf, with one voxel round it.
class LeafInspector {
public:
    LeafInspector(const Grid& grid, const Coord& origin)
        : grid_(grid), origin_(origin), voxel_(static_cast<float>(grid.voxelSize())) {
        grid.copyBox(cubeAt(origin - Coord::Ones(), kSide), values_.data());
    }

    void run(const MendOptions& options, BandFlaws& flaws) {
        int dips = options.keepDips ? kFewestDips : 0;
        const detail::LeafSuspects suspects = detail::findSuspects(values_, voxel_);
        for (int row = 0; row < std::ssize(suspects); ++row) {
            const auto [dipping, onSurface, peaks] = suspects[row];
            for (unsigned left = (dips < kFewestDips ? dipping : 0) | onSurface | peaks; left != 0;
                 left &= left - 1) {
                const int z = std::countr_zero(left);
                const int i = row * kLeafSize + z;
                if ((dipping >> z & 1) != 0 && dips < kFewestDips && !nearOtherSign(slot(i))) ++dips;
                if ((onSurface >> z & 1) != 0 && isFilm(slot(i))) {
                    flaws.edits.emplace_back(origin_ + leafOffset(i), 2 * kZeroDepth * voxel_);
                } else if ((peaks >> z & 1) != 0 && !options.keepSpecks && !flooded_[i] &&
                           !(options.keepDroplets && isInside(values_[slot(i)]))) {
                    removeIfSpeck(origin_ + leafOffset(i), flaws);
                }
            }
        }
        if (dips >= kFewestDips && !options.keepDips) flaws.dipped.push_back(origin_);
    }

private:
    static constexpr int kSide = detail::kPaddedSide;
    static constexpr std::array<int, 3> kStrides{kSide * kSide, kSide, 1};
    static constexpr int kFewestDips = 3;  ///< One or two voxels dip at any sharp point.

    static int slot(int index) {
        return ((index >> 6) + 1) * kStrides[0] + ((index >> 3 & 7) + 1) * kSide + (index & 7) + 1;
    }

    static int stepOf(const Coord& step) { return step.dot(Coord(kStrides.data())); }

    bool nearOtherSign(int at) const {
        for (int i = 0; i < 27; ++i) {
            if (isInside(values_[at + stepOf(neighbourStep(i))]) != isInside(values_[at])) return true;
        }
        return false;
    }

    /// A voxel at zero is a film's if it has space on both sides, or no material to be the surface of.
    bool isFilm(int at) const {
        for (const int stride : kStrides) {
            if (std::min(values_[at - stride], values_[at + stride]) > 0.5F * voxel_) return true;
        }
        for (int i = 0; i < 27; ++i) {
            if (values_[at + stepOf(neighbourStep(i))] < -kZeroDepth * voxel_) return false;
        }
        // A wall from one grid plane to the next has nothing but zeros.
        for (int cell = 0; cell < 8; ++cell) {
            int inside = 0;
            for (int corner = 0; corner < 8; ++corner)
                inside += int{isInside(values_[at + stepOf(cubeCorner(corner) - cubeCorner(cell))])};
            if (inside == 8) return false;
        }
        return isInside(values_[at]);
    }

    void removeIfSpeck(const Coord& seed, BandFlaws& flaws) {
        const bool material = isInside(grid_.value(seed));
        std::vector<Coord> speck{seed};
        const bool found =
            growSpeck(grid_, {seed.array() - kMostSpeckVoxels, seed.array() + kMostSpeckVoxels}, speck);
        for (const Coord& voxel : speck) {
            if (alignDown(voxel, kLeafSize) == origin_) flooded_.set(leafIndex(voxel));
        }
        if (!found || !isCutOffBySampling(grid_, speck)) return;
        for (const Coord& voxel : speck)
            flaws.edits.emplace_back(voxel, material ? grid_.background() : -grid_.background());
    }

    const Grid& grid_;
    Coord origin_;
    float voxel_;
    detail::PaddedLeaf values_;
    std::bitset<kLeafVoxels> flooded_;
};

}  // namespace

Grid mendBand(Grid grid, const MendOptions& options, const Context& context) {
    std::optional<Stage> stage(std::in_place, context, "redistance");
    const std::vector<Coord> origins = grid.leafOrigins();
    const auto found = mapChunks<BandFlaws>(origins.size(), 64, [&](Range chunk) {
        context.checkCancelled();
        BandFlaws flaws;
        for (const size_t i : chunk) LeafInspector(grid, origins[i]).run(options, flaws);
        return flaws;
    });
    VoxelEdits edits;
    std::vector<Coord> stale = options.stale;
    for (const BandFlaws& flaws : found) {
        edits.insert(flaws.edits.begin(), flaws.edits.end());
        stale.insert(stale.end(), flaws.dipped.begin(), flaws.dipped.end());
    }
    stage.reset();
    return withEdits(std::move(grid), edits, context, std::move(stale));
}

bool speckMayReach(const Grid& grid, const CoordBox& known, const CoordBox& wanted) {
    const CoordBox inner(known.min().array() + kSpeckSight + 1, known.max().array() - kSpeckSight - 1);
    const float deep = kSpeckDepth * static_cast<float>(grid.voxelSize());
    std::vector<Coord> speck;
    for (const Coord& origin : grid.leafOrigins()) {
        if (!known.contains(origin) || inner.contains(cubeAt(origin, kLeafSize))) continue;
        const LeafValues values = grid.leafValues(origin);
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (std::abs(values[i]) >= deep || inner.contains(origin + leafOffset(i))) continue;
            speck = {origin + leafOffset(i)};
            if (growSpeck(grid, known, speck) &&
                std::ranges::any_of(speck, [&](const Coord& voxel) { return wanted.contains(voxel); }))
                return true;
        }
    }
    return false;
}

}  // namespace vdbtools
