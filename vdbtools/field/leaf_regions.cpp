#include "vdbtools/field/leaf_regions.h"

#include <bit>
#include <cstring>
#include <utility>

namespace vdbtools {
namespace {

/// A word for each x, and in it bit 8y + z.
using LeafBits = std::array<std::uint64_t, kLeafSize>;

/// The voxels that are joined to the one `stride` after them.
LeafBits joinsAlong(const LeafValues& distances, float step, int stride, std::uint64_t valid) {
    std::array<std::uint8_t, kLeafVoxels> joined{};
    for (int i = 0; i < kLeafVoxels - stride; ++i)
        joined[i] = std::uint8_t{distances[i] + distances[i + stride] > step};
    LeafBits bits{};
    for (size_t row = 0; row < kLeafVoxels / 8; ++row) {
        std::uint64_t bytes = 0;
        std::memcpy(&bytes, &joined[8 * row], 8);
        // The product gathers the low bit of each byte in the top byte.
        bits[row / 8] |= (bytes * 0x0102'0408'1020'4080 >> 56 << 8 * (row % 8)) & valid;
    }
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
