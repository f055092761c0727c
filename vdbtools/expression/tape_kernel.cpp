// Runs a tape: each step over a strip of numbers, which stays in the first cache.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "vdbtools/core/buffer.h"
#include "vdbtools/expression/tape.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/expression/tape_kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE::tape {

using detail::TapeOp;
using WordTag = hn::Rebind<std::int32_t, DoubleTag>;
using Words = hn::Vec<WordTag>;
inline constexpr WordTag kWords;
inline constexpr size_t kStrip = 128;

HWY_INLINE Doubles all(double value) {
    return hn::Set(kDoubles, value);
}

/// Highway's emulated vectors, from version 1.1 on, divide by zero to zero.
HWY_INLINE Doubles quotient(Doubles a, Doubles b) {
    if constexpr (HWY_TARGET == HWY_EMU128)
        return hn::IfThenElse(b == all(0), a * hn::CopySign(all(HUGE_VAL), b), a / b);
    return a / b;
}

HWY_INLINE Words word(std::uint32_t bits) {
    return hn::Set(kWords, static_cast<std::int32_t>(bits));
}

/// Products wrap round only in unsigned words.
HWY_INLINE Words timesWord(Words value, std::uint32_t factor) {
    const hn::RebindToUnsigned<WordTag> tag;
    return hn::BitCast(kWords, hn::Mul(hn::BitCast(tag, value), hn::Set(tag, factor)));
}

/// Every bit of the result depends on every bit of the key.
HWY_INLINE Words scrambled(Words key) {
    key = timesWord(hn::Xor(key, hn::And(hn::ShiftRight<16>(key), word(0xFFFF))), 0x7FEB352D);
    key = timesWord(hn::Xor(key, hn::And(hn::ShiftRight<15>(key), word(0x1FFFF))), 0x846CA68B);
    return hn::Xor(key, hn::And(hn::ShiftRight<16>(key), word(0xFFFF)));
}

/// Perlin's gradient noise, with his quintic fade of 2002. Each corner's gradient is ten bits of its hash
/// for each axis.
HWY_INLINE Doubles noiseAt(const std::array<Doubles, 3>& place) {
    constexpr std::array<std::uint32_t, 3> kStrides{0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D};
    constexpr double kPeriod = 1 << 30;
    constexpr double kGain = 1.25 / 511.5;  // It seldom reaches 1 with this.
    std::array<std::array<Words, 2>, 3> keys;
    std::array<std::array<Doubles, 2>, 3> offsets;
    std::array<Doubles, 3> fades;
    for (int axis = 0; axis < 3; ++axis) {
        const Doubles cell = hn::Floor(place[axis]);
        const Doubles t = place[axis] - cell;
        const Doubles wrapped = cell - all(kPeriod) * hn::Round(cell * all(1 / kPeriod));
        const Words whole =
            hn::DemoteTo(kWords, hn::IfThenElseZero(hn::Abs(wrapped) <= all(kPeriod), wrapped));
        keys[axis] = {timesWord(whole, kStrides[axis]), timesWord(whole + word(1), kStrides[axis])};
        offsets[axis] = {t, t - all(1)};
        fades[axis] = t * t * t * hn::MulAdd(t, hn::MulAdd(t, all(6), all(-15)), all(10));
    }
    std::array<Doubles, 8> values;
#pragma GCC unroll 8
    for (int corner = 0; corner < 8; ++corner) {
        Words hash = scrambled(hn::Xor(hn::Xor(keys[0][corner & 1], keys[1][corner >> 1 & 1]),
                                       hn::Xor(keys[2][corner >> 2], word(0x5BD1E995))));
        values[corner] = all(0);
        for (int axis = 0; axis < 3; ++axis, hash = hn::ShiftRight<10>(hash)) {
            const Doubles slope = hn::PromoteTo(kDoubles, hn::And(hash, word(1023))) - all(511.5);
            values[corner] = hn::MulAdd(slope, offsets[axis][corner >> axis & 1], values[corner]);
        }
    }
    for (int axis = 0; axis < 3; ++axis) {
        for (int i = 0; i < 4 >> axis; ++i)
            values[i] = hn::MulAdd(fades[axis], values[2 * i + 1] - values[2 * i], values[2 * i]);
    }
    const Doubles value = values[0] * all(kGain);
    return hn::IfThenElse(hn::Abs(value) > all(1), hn::CopySign(all(1), value), value);
}

/// The sine, or the cosine with a `phase` of a half. It takes whole half turns off the angle, in two parts so
/// that no digit is lost, and sums Taylor's series. Highway's own takes three times as long.
HWY_INLINE Doubles waveOf(Doubles angle, double phase) {
    constexpr double kPiHead = 0x1.921FB544p1;
    constexpr double kPiTail = 0x1.0B4611A626331p-33;
    const Doubles halves = hn::Round(hn::MulAdd(angle, all(std::numbers::inv_pi), all(phase)));
    const Doubles taken = halves - all(phase);
    const Doubles x = hn::NegMulAdd(taken, all(kPiTail), hn::NegMulAdd(taken, all(kPiHead), angle));
    const Doubles square = x * x;
    const Doubles fourth = square * square;
    // Two chains of terms, which run side by side.
    constexpr auto kTerms = [] {
        std::array<double, 10> terms{1};
        for (int i = 1; i < 10; ++i) terms[i] = -terms[i - 1] / (2 * i * (2 * i + 1));
        return terms;
    }();
    Doubles even = all(kTerms[8]);
    Doubles odd = all(kTerms[9]);
    for (int i = 6; i >= 0; i -= 2) {
        even = hn::MulAdd(even, fourth, all(kTerms[i]));
        odd = hn::MulAdd(odd, fourth, all(kTerms[i + 1]));
    }
    const Doubles value = hn::Min(hn::Max(x * hn::MulAdd(odd, square, even), all(-1)), all(1));
    return hn::IfThenElse(hn::Floor(halves * all(0.5)) * all(2) == halves, value, hn::Neg(value));
}

/// The finaliser of SplitMix64, over the numbers' bits.
inline double randomOf(double a, double b, double c) {
    std::uint64_t state = 0;
    for (const double number : {a, b, c}) {
        state += std::bit_cast<std::uint64_t>(number + 0.0) + 0x9E3779B97F4A7C15;
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9;
        state = (state ^ state >> 27) * 0x94D049BB133111EB;
        state ^= state >> 31;
    }
    return static_cast<double>(state >> 11) * 0x1p-53;
}

/// For the rare operations, and for operands beyond the range of the quick functions.
inline double plainResult(TapeOp op, double a, double b, double c) {
    // clang-format off
    switch (op) {
        case TapeOp::Sin: return std::sin(a);
        case TapeOp::Cos: return std::cos(a);
        case TapeOp::Exp: return std::exp(a);
        case TapeOp::Log: return std::log(a);
        case TapeOp::Pow: return std::pow(a, b);
        case TapeOp::Asin: return std::asin(a);
        case TapeOp::Atan: return std::atan(a);
        case TapeOp::Sinh: return std::sinh(a);
        case TapeOp::Tanh: return std::tanh(a);
        case TapeOp::Asinh: return std::asinh(a);
        case TapeOp::Atanh: return std::atanh(a);
        case TapeOp::Cbrt: return std::cbrt(a);
        case TapeOp::Atan2: return std::atan2(a, b);
        default: return randomOf(a, b, c);
    }
    // clang-format on
}

/// The operands and the result of one step. `count` is a multiple of the lanes.
struct Strips {
    const double* a;
    const double* b;
    const double* c;
    double* to;
    size_t count;
};

template <TapeOp Op>
HWY_INLINE Doubles resultOf(Doubles a, Doubles b, Doubles c) {
    using enum TapeOp;
    if constexpr (Op == Abs) return hn::Abs(a);
    if constexpr (Op == Square) return a * a;
    if constexpr (Op == Sqrt) return hn::Sqrt(a);
    if constexpr (Op == Floor) return hn::Floor(a);
    if constexpr (Op == Trunc) return hn::Trunc(a);
    if constexpr (Op == Add) return a + b;
    if constexpr (Op == Subtract) return a - b;
    if constexpr (Op == Multiply) return a * b;
    if constexpr (Op == Divide) return quotient(a, b);
    // Highway's own Min and Max treat NaN as each processor does.
    if constexpr (Op == Min) return hn::IfThenElse(b < a, b, a);
    if constexpr (Op == Max) return hn::IfThenElse(a < b, b, a);
    if constexpr (Op == Less) return hn::IfThenElseZero(a < b, all(1));
    if constexpr (Op == LessOrEqual) return hn::IfThenElseZero(a <= b, all(1));
    if constexpr (Op == Equal) return hn::IfThenElseZero(a == b, all(1));
    if constexpr (Op == Select) return hn::IfThenElse(a == all(0), c, b);
    if constexpr (Op == Noise) return noiseAt({a, b, c});
    if constexpr (Op == Sin) return waveOf(a, 0);
    if constexpr (Op == Cos) return waveOf(a, 0.5);
    if constexpr (Op == Exp) return hn::Exp(kDoubles, a);
    if constexpr (Op == Log) return hn::Log(kDoubles, a);
    if constexpr (Op == Pow) return hn::Exp(kDoubles, b * hn::Log(kDoubles, a));
}

template <TapeOp Op>
HWY_INLINE void runStrip(const Strips& strips) {
    const double* const a = strips.a;
    const double* const b = strips.b;
    const double* const c = strips.c;
    double* const to = strips.to;
    for (size_t i = 0, count = strips.count; i < count; i += kDoubleLanes) {
        hn::StoreU(
            resultOf<Op>(hn::LoadU(kDoubles, a + i), hn::LoadU(kDoubles, b + i), hn::LoadU(kDoubles, c + i)),
            kDoubles, to + i);
    }
}

/// For a function that is right only from `least` to `most`.
template <TapeOp Op>
HWY_NOINLINE void runStripWithin(const Strips& strips, double least, double most) {
    constexpr double kGreatestPower =
        9;  // With a base within 1e±30, the logarithm then stays within Exp's range.
    for (size_t i = 0; i < strips.count; i += kDoubleLanes) {
        const Doubles a = hn::LoadU(kDoubles, strips.a + i);
        const Doubles b = hn::LoadU(kDoubles, strips.b + i);
        auto within = hn::And(a >= all(least), a <= all(most));
        if (Op == TapeOp::Pow) within = hn::And(within, hn::Abs(b) <= all(kGreatestPower));
        const Doubles safe = hn::IfThenElse(within, a, all(1));
        hn::StoreU(resultOf<Op>(safe, hn::IfThenElseZero(within, b), b), kDoubles, strips.to + i);
        if (hn::AllTrue(kDoubles, within)) continue;
        std::array<std::uint8_t, 8> done{};
        hn::StoreMaskBits(kDoubles, within, done.data());
        for (size_t lane = 0; lane < kDoubleLanes; ++lane) {
            if ((done[0] >> lane & 1) == 0)
                strips.to[i + lane] = plainResult(Op, strips.a[i + lane], strips.b[i + lane], 0);
        }
    }
}

HWY_INLINE void runStep(const detail::TapeStep& step, const Strips& strips) {
    using enum TapeOp;
    // clang-format off
    switch (step.op) {
        case Abs: return runStrip<Abs>(strips);
        case Square: return runStrip<Square>(strips);
        case Sqrt: return runStrip<Sqrt>(strips);
        case Floor: return runStrip<Floor>(strips);
        case Trunc: return runStrip<Trunc>(strips);
        case Add: return runStrip<Add>(strips);
        case Subtract: return runStrip<Subtract>(strips);
        case Multiply: return runStrip<Multiply>(strips);
        case Divide: return runStrip<Divide>(strips);
        case Min: return runStrip<Min>(strips);
        case Max: return runStrip<Max>(strips);
        case Less: return runStrip<Less>(strips);
        case LessOrEqual: return runStrip<LessOrEqual>(strips);
        case Equal: return runStrip<Equal>(strips);
        case Select: return runStrip<Select>(strips);
        case Noise: return runStrip<Noise>(strips);
        case Sin: return runStripWithin<Sin>(strips, -1e6, 1e6);
        case Cos: return runStripWithin<Cos>(strips, -1e6, 1e6);
        case Exp: return runStripWithin<Exp>(strips, -700, 700);
        case Log: return runStripWithin<Log>(strips, 1e-300, 1e300);
        case Pow: return runStripWithin<Pow>(strips, 1e-30, 1e30);
        case Constant: return void(std::fill_n(strips.to, strips.count, double{step.constant}));
        case ToFloat:
            for (size_t i = 0; i < strips.count; ++i) strips.to[i] = static_cast<float>(strips.a[i]);
            return;
        default:
            for (size_t i = 0; i < strips.count; ++i) strips.to[i] = plainResult(step.op, strips.a[i], strips.b[i], strips.c[i]);
    }
    // clang-format on
}

}  // namespace vdbtools::HWY_NAMESPACE::tape

namespace vdbtools::HWY_NAMESPACE {

void runTape(const detail::Tape& program, const double* const* inputs, double* const* results, size_t count) {
    thread_local Buffer<double> scratch;
    thread_local std::vector<const double*> places;
    const size_t stride = std::min(tape::kStrip, (count + kDoubleLanes - 1) / kDoubleLanes * kDoubleLanes);
    double* const registers = detail::alignedScratch(scratch, stride * program.registers);
    places.assign(program.registers, registers);
    // Where each register's numbers are. A whole strip of an input is read where it lies.
    const double** const at = places.data();
    for (size_t first = 0; first < count; first += stride) {
        const size_t used = std::min(stride, count - first);
        for (const detail::TapeStep& step : program.steps) {
            double* const to = registers + stride * step.to;
            if (step.op != detail::TapeOp::Input) {
                tape::runStep(step, {at[step.from[0]], at[step.from[1]], at[step.from[2]], to, stride});
                at[step.to] = to;
                continue;
            }
            at[step.to] = used == stride ? inputs[step.from[0]] + first : to;
            if (used < stride)
                std::fill(std::copy_n(inputs[step.from[0]] + first, used, to), to + stride, 1.0);
        }
        for (size_t i = 0; i < program.outputs.size(); ++i)
            std::copy_n(at[program.outputs[i]], used, results[i] + first);
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(runTape);

void detail::Tape::run(std::span<const double* const> inputs, std::span<double* const> results,
                       size_t count) const {
    HWY_DYNAMIC_DISPATCH(runTape)(*this, inputs.data(), results.data(), count);
}

}  // namespace vdbtools
#endif
