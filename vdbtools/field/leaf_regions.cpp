#include "vdbtools/field/leaf_regions.h"

#include <bit>
#include <numeric>
#include <utility>

#include "vdbtools/core/bits.h"

namespace vdbtools {
namespace {

/// A word for each x, and in it bit 8y + z.
using LeafBits = std::array<std::uint64_t, kLeafSize>;

/// The voxels that are joined to the one `stride` after them.
LeafBits joinsAlong(const LeafValues& distances, float step, int stride, std::uint64_t valid) {
    std::array<float, kLeafVoxels + 64> padded{};
    std::copy(distances.begin(), distances.end(), padded.begin());
    LeafBits bits;
    for (int x = 0; x < kLeafSize; ++x)
        bits[x] =
            valid & bitsWhere([&](int i) { return padded[64 * x + i] + padded[64 * x + i + stride] > step; });
    return bits;
}

void joinAlongAxes(const LeafValues& distances, float step, LeafRegions& regions) {
    const LeafBits alongX = joinsAlong(distances, step, 64, ~std::uint64_t{0});
    const LeafBits alongY = joinsAlong(distances, step, 8, 0x00FF'FFFF'FFFF'FFFF);
    const LeafBits alongZ = joinsAlong(distances, step, 1, 0x7F7F'7F7F'7F7F'7F7F);
    LeafBits reached{};
    regions.count = 0;
    for (int start = 0; start < kLeafSize; ++start) {
        while (~reached[start] != 0) {
            const int seed = std::countr_one(reached[start]);
            LeafBits fresh{};
            fresh[start] = std::uint64_t{1} << seed;
            for (unsigned pending = 1U << start; pending != 0;) {
                const int x = std::countr_zero(pending);
                pending &= pending - 1;
                std::uint64_t slab = std::exchange(fresh[x], 0);
                for (std::uint64_t before = 0; slab != before;) {
                    before = slab;
                    slab |= (slab & alongZ[x]) << 1 | (slab >> 1 & alongZ[x]);
                    slab |= (slab & alongY[x]) << 8 | (slab >> 8 & alongY[x]);
                }
                reached[x] |= slab;
                for (const int next : {x - 1, x + 1}) {
                    if (next < 0 || next == kLeafSize) continue;
                    fresh[next] |= slab & alongX[std::min(x, next)] & ~reached[next];
                    if (fresh[next] != 0) pending |= 1U << next;
                }
                for (; slab != 0; slab &= slab - 1)
                    regions.regionOf[64 * x + std::countr_zero(slab)] = regions.count;
            }
            regions.firstVoxel[regions.count++] = 64 * start + seed;
        }
    }
}

/// The farthest from the surface of the voxel and those round it that it is joined to.
int deepestNeighbour(const LeafValues& distances, float step, int voxel) {
    constexpr std::array<float, 4> kLengths{0, 1, 1.4143F, 1.7321F};
    const Coord at = leafOffset(voxel);
    const Coord low = (at.array() - 1).max(0);
    const Coord high = (at.array() + 1).min(kLeafSize - 1);
    int deepest = voxel;
    for (int x = low.x(); x <= high.x(); ++x) {
        for (int y = low.y(); y <= high.y(); ++y) {
            for (int z = low.z(); z <= high.z(); ++z) {
                const int other = 64 * x + 8 * y + z;
                const float length = step * kLengths[int{x != at.x()} + int{y != at.y()} + int{z != at.z()}];
                const int better = int{distances[voxel] + distances[other] > length} &
                                   int{distances[other] > distances[deepest]};
                deepest += better * (other - deepest);
            }
        }
    }
    return deepest;
}

/// A voxel close to the surface reaches another only nearly along the normal, which may be a diagonal.
void joinAlongDiagonals(const LeafValues& distances, float step, LeafRegions& regions) {
    std::array<std::uint16_t, kLeafVoxels> parents;
    std::iota(parents.begin(), parents.begin() + regions.count, 0);
    const auto rootOf = [&](size_t region) {
        while (parents[region] != region) region = parents[region];
        return region;
    };
    for (size_t region = 0; region < regions.count; ++region) {
        const size_t other =
            rootOf(regions.regionOf[deepestNeighbour(distances, step, regions.firstVoxel[region])]);
        const size_t own = rootOf(region);
        parents[std::max(own, other)] = std::min(own, other);
    }
    // A parent comes before its children, so it has its new number by then.
    size_t kept = 0;
    for (size_t region = 0; region < regions.count; ++region) {
        const bool isRoot = parents[region] == region;
        if (isRoot) regions.firstVoxel[kept] = regions.firstVoxel[region];
        parents[region] = isRoot ? kept++ : parents[parents[region]];
    }
    regions.count = kept;
    for (std::uint16_t& region : regions.regionOf) region = parents[region];
}

}  // namespace

void findLeafRegions(const LeafValues& distances, float step, LeafRegions& regions) {
    joinAlongAxes(distances, step, regions);
    // So many are tested at once.
    constexpr size_t kFew = 8;
    if (regions.count > kFew) joinAlongDiagonals(distances, step, regions);
}

}  // namespace vdbtools
