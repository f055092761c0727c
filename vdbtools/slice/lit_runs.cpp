#include "vdbtools/slice/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/slice/lit_runs.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// A bit for each of 64 pixels.
HWY_INLINE std::uint64_t litBits(const std::uint8_t* pixels) {
    constexpr hn::CappedTag<std::uint8_t, 32> kGreys;
    std::uint64_t bits = 0;
    for (size_t i = 0; i < 64; i += hn::MaxLanes(kGreys)) {
        std::array<std::uint8_t, 8> lanes{};
        hn::StoreMaskBits(kGreys, hn::TestBit(hn::LoadU(kGreys, pixels + i), hn::Set(kGreys, kLit)),
                          lanes.data());
        bits |= eightPixels(lanes.data()) << i;
    }
    return bits;
}

Runs findLitRuns(const Layer& layer) {
    Runs lit{layer.width(), {}};
    std::vector<int> edges(layer.stride() + 2);
    for (int y = 0; y < layer.height(); ++y) {
        size_t count = 0;
        std::uint64_t carry = 0;
        for (int x = 0; x < layer.width(); x += 64) {
            const std::uint64_t bits = litBits(layer.row(y) + x);
            for (std::uint64_t changes = bits ^ (bits << 1 | carry); changes != 0; changes &= changes - 1)
                edges[count++] = x + std::countr_zero(changes);
            carry = bits >> 63;
        }
        edges[count] = layer.width();
        for (size_t i = 0; i < count; i += 2) lit.runs.push_back({edges[i], edges[i + 1]});
        lit.rowStarts.push_back(lit.runs.size());
    }
    return lit;
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(findLitRuns);

Runs Runs::litIn(const Layer& layer) {
    static_assert(kLit == 0x80, "one bit of a grey tells");
    return HWY_DYNAMIC_DISPATCH(findLitRuns)(layer);
}

}  // namespace vdbtools
#endif
