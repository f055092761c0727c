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
    for (size_t z = 0; z < kLeafSize; z += kLanes) {
        std::array<std::uint8_t, 8> lanes{};
        hn::StoreMaskBits(kFloats, load(block.values + row + z) <= splat(level), lanes.data());
        bits |= unsigned{lanes[0]} << z;
    }
    return bits;
}

InsideRows findInsideRows(const Neighbourhood& blocks, float level) {
    InsideRows rows;
    for (int x = 0; x <= kLeafSize; ++x) {
        for (int y = 0; y <= kLeafSize; ++y) {
            const int row = leafIndex({x, y, 0});
            const unsigned next = insideBits(blocks.blockAt({x, y, kLeafSize}), row, level) & 1;
            rows[x][y] = static_cast<std::uint16_t>(insideBits(blocks.blockAt({x, y, 0}), row, level) |
                                                    next << kLeafSize);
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
