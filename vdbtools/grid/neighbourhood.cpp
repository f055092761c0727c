#include "vdbtools/grid/neighbourhood.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/grid/neighbourhood.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

HWY_INLINE unsigned insideBits(const Block& block, int row, float level) {
    if (block.values == nullptr) return isInside(block.fill) ? 0xFF : 0;
    unsigned bits = 0;
    for (size_t z = 0; z < kLeafSize; z += kLanes)
        bits |= bitsOf(load(block.values + row + z) <= splat(level)) << z;
    return bits;
}

InsideRows findInsideRows(const Neighbourhood& blocks, float level) {
    InsideRows rows;
    for (int side = 0; side < 4; ++side) {
        const Coord first = kLeafSize * cubeCorner(side);
        const Block own = blocks.blockAt(first);
        const Block next = blocks.blockAt({first.x(), first.y(), kLeafSize});
        const int ends = (isInside(next.fill) ? 1 : 0) << kLeafSize;
        for (int x = 0; x < (first.x() == 0 ? kLeafSize : 1); ++x) {
            for (int y = 0; y < (first.y() == 0 ? kLeafSize : 1); ++y) {
                const int row = (x * kLeafSize + y) * kLeafSize;
                const int last = next.values != nullptr ? int{next.values[row] <= level} << kLeafSize : ends;
                rows[first.x() + x][first.y() + y] =
                    static_cast<std::uint16_t>(insideBits(own, row, level) | last);
            }
        }
    }
    return rows;
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(findInsideRows);

InsideRows Neighbourhood::insideRows(float level) const {
    return HWY_DYNAMIC_DISPATCH(findInsideRows)(*this, level);
}

}  // namespace vdbtools
#endif
