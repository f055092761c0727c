#include "vdbtools/field/leaf_regions.h"

#include <bit>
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

}  // namespace

void findLeafRegions(const LeafValues& distances, float step, LeafRegions& regions) {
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

}  // namespace vdbtools
