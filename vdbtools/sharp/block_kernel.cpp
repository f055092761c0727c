#include "vdbtools/sharp/block_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/sharp/block_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// The last vector steps back so as to end with the rest.
template <size_t kCount, size_t kStep, class Visit>
HWY_INLINE void forOverlapping(const Visit& visit) {
    for (size_t i = 0; i + kStep < kCount; i += kStep) visit(i);
    visit(kCount - kStep);
}

void findLevels(const BlockValues& values, double scale, double shift, detail::BlockLevels& block) {
    const hn::Rebind<std::int32_t, DoubleTag> narrow;
    const Doubles top = hn::Set(kDoubles, 2.0 * kGreatestLevel);
    forOverlapping<kBlockPoints, kDoubleLanes>([&](size_t i) HWY_ATTR {
        const Doubles level = hn::MulAdd(hn::LoadU(kDoubles, &values[i]), hn::Set(kDoubles, scale),
                                         hn::Set(kDoubles, shift + kGreatestLevel));
        const Doubles capped = hn::Max(hn::IfThenElse(level < top, level, top), hn::Zero(kDoubles));
        hn::StoreU(hn::DemoteTo(narrow, capped) - hn::Set(narrow, kGreatestLevel), narrow, &block.levels[i]);
    });
    for (size_t row = 0; row < size_t{kBlockSide} * kBlockSide; ++row) {
        const std::int32_t* levels = &block.levels[row * kBlockSide];
        unsigned bits = unsigned{levels[kLeafSize] < 0} << kLeafSize;
        for (size_t z = 0; z < kLeafSize; z += kLanes)
            bits |= bitsOf(hn::RebindMask(kFloats, hn::LoadU(kInts, levels + z) < hn::Zero(kInts))) << z;
        block.inside[row / kBlockSide][row % kBlockSide] = static_cast<std::uint16_t>(bits);
    }
}

using BlockFloats = std::array<float, kBlockPoints>;

/// Only this needs doubles.
HWY_INLINE void findSquaresPlus(const detail::BlockTerms& terms, double shift, BlockFloats& squares) {
    constexpr size_t kPlane = size_t{kBlockSide} * kBlockSide;
    const hn::Rebind<float, DoubleTag> narrow;
    std::array<std::array<double, kPlane>, 3> plane;
    for (int axis = 0; axis < 3; ++axis) {
        for (size_t y = 0; y < kBlockSide; ++y) {
            for (size_t z = 0; z < kBlockSide; ++z)
                plane[axis][y * kBlockSide + z] = terms[1][y][axis] + terms[2][z][axis];
        }
    }
    for (size_t x = 0; x < kBlockSide; ++x) {
        const Vec3 first = terms[0][x];
        forOverlapping<kPlane, kDoubleLanes>([&](size_t i) HWY_ATTR {
            Doubles sum = hn::Set(kDoubles, shift);
            for (int axis = 0; axis < 3; ++axis) {
                const Doubles part = hn::LoadU(kDoubles, &plane[axis][i]) + hn::Set(kDoubles, first[axis]);
                sum = hn::MulAdd(part, part, sum);
            }
            hn::StoreU(hn::DemoteTo(narrow, sum), narrow, &squares[x * kPlane + i]);
        });
    }
}

void sampleBall(const detail::BlockTerms& points, const detail::BlockTerms* slopes, double scale,
                BlockValues& values) {
    BlockFloats excesses;
    BlockFloats squares;
    BlockFloats found;
    findSquaresPlus(points, -1, excesses);
    if (slopes != nullptr) findSquaresPlus(*slopes, 1e-18, squares);
    forOverlapping<kBlockPoints, kLanes>([&](size_t i) HWY_ATTR {
        const Floats excess = load(&excesses[i]);
        const Floats norm = hn::Sqrt(excess + splat(1));
        store(slopes == nullptr
                  ? excess / (norm + splat(1))
                  : excess / ((norm + splat(1)) * hn::Sqrt(load(&squares[i]))) * (norm + splat(1e-9F)),
              &found[i]);
    });
    for (size_t i = 0; i < kBlockPoints; ++i) values[i] = scale * found[i];
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(findLevels);
HWY_EXPORT(sampleBall);

void detail::findLevels(const BlockValues& values, double scale, double shift, BlockLevels& block) {
    HWY_DYNAMIC_DISPATCH(findLevels)(values, scale, shift, block);
}

void detail::sampleBall(const BlockTerms& points, const BlockTerms* slopes, double scale,
                        BlockValues& values) {
    HWY_DYNAMIC_DISPATCH(sampleBall)(points, slopes, scale, values);
}

}  // namespace vdbtools
#endif
