// Evaluates local functions. This header is compiled once for each SIMD target, so its guard toggles.
#if defined(VDBTOOLS_RECONSTRUCT_PATCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef VDBTOOLS_RECONSTRUCT_PATCH_INL_H
#undef VDBTOOLS_RECONSTRUCT_PATCH_INL_H
#else
#define VDBTOOLS_RECONSTRUCT_PATCH_INL_H
#endif

#include "vdbtools/core/simd-inl.h"
#include "vdbtools/reconstruct/patch.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

using namespace vdbtools::HWY_NAMESPACE;

HWY_INLINE Vectors turn(const Eigen::Matrix3f& axes, const Vectors& v) {
    const auto row = [&](int i) HWY_ATTR {
        return Vectors{splat(axes(i, 0)), splat(axes(i, 1)), splat(axes(i, 2))};
    };
    return {dot(row(0), v), dot(row(1), v), dot(row(2), v)};
}

HWY_INLINE Floats sheetAt(const HeightFunction& sheet, const Vectors& p) {
    const Vectors local = turn(sheet.axes, p);
    const Floats u = local.x;
    const Floats v = local.y;
    const auto a = [&](int i) HWY_ATTR { return splat(sheet.coefficients[i]); };
    const Floats constant = hn::MulAdd(hn::MulAdd(hn::MulAdd(a(9), v, a(5)), v, a(2)), v, a(0));
    const Floats linear = hn::MulAdd(hn::MulAdd(a(8), v, a(4)), v, a(1));
    const Floats square = hn::MulAdd(a(6), u, hn::MulAdd(a(7), v, a(3)));
    return local.z - hn::MulAdd(hn::MulAdd(square, u, linear), u, constant);
}

/// r² log r², from r². The logarithm is the exponent's plus a series for the rest.
HWY_INLINE Floats thinPlate(Floats square) {
    constexpr int kRootHalf = 0x3F3504F3;
    const Ints bits = hn::BitCast(kInts, square);
    const Ints exponent = hn::ShiftRight<23>(bits - hn::Set(kInts, kRootHalf));
    const Floats rest = hn::BitCast(kFloats, bits - hn::ShiftLeft<23>(exponent));
    const Floats t = (rest - splat(1)) / (rest + splat(1));
    const Floats t2 = t * t;
    const Floats series = hn::MulAdd(
        hn::MulAdd(hn::MulAdd(splat(2.0F / 7), t2, splat(2.0F / 5)), t2, splat(2.0F / 3)), t2, splat(2));
    return square * hn::MulAdd(hn::ConvertTo(kFloats, exponent), splat(0.69314718F), t * series);
}

HWY_INLINE Floats rbfAt(const Patch& patch, const Vectors& p) {
    const auto& a = patch.linear;
    Floats sum = splat(a[0]) + dot(p, {splat(a[1]), splat(a[2]), splat(a[3])});
    for (const Eigen::Vector4f& knot : patch.knots) {
        const Vectors offset = p - Vectors{splat(knot[0]), splat(knot[1]), splat(knot[2])};
        sum = hn::MulAdd(splat(knot[3]), thinPlate(dot(offset, offset)), sum);
    }
    return sum;
}

HWY_INLINE Floats polynomialAt(const Patch& patch, const Vectors& p) {
    const Floats first = sheetAt(patch.sheets[0], p);
    if (patch.join == Join::None) return first;
    const Floats second = sheetAt(patch.sheets[1], p);
    return patch.join == Join::Convex ? hn::Max(first, second) : hn::Min(first, second);
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
