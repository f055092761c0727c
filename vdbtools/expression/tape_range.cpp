// Interval arithmetic on a tape. Ends are not rounded outward: those who prune boxes leave a margin.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "vdbtools/expression/tape.h"

namespace vdbtools::detail {
namespace {

constexpr double kUnbounded = std::numeric_limits<double>::infinity();
constexpr NumberRange kAnyNumber{-kUnbounded, kUnbounded, true};

NumberRange rangeRound(std::initializer_list<double> values) {
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return kAnyNumber;
    return {std::min(values), std::max(values)};
}

NumberRange hullOf(const NumberRange& a, const NumberRange& b) {
    return {std::min(a.low, b.low), std::max(a.high, b.high), a.mayBeNan || b.mayBeNan};
}

bool holdsZero(const NumberRange& a) {
    return a.low <= 0 && a.high >= 0;
}

NumberRange magnitudeOf(const NumberRange& a) {
    return {holdsZero(a) ? 0 : std::min(std::abs(a.low), std::abs(a.high)), std::max(-a.low, a.high)};
}

/// Of a function that rises, and is NaN beyond `least` and `most`.
NumberRange rangeOfRising(TapeOp op, const NumberRange& a, double least = -kUnbounded,
                          double most = kUnbounded) {
    NumberRange range = rangeRound({resultOfStep(op, {std::clamp(a.low, least, most)}),
                                    resultOfStep(op, {std::clamp(a.high, least, most)})});
    range.mayBeNan = range.mayBeNan || a.low < least || a.high > most;
    return range;
}

NumberRange rangeOfCosine(double low, double high) {
    constexpr double kTurn = 2 * std::numbers::pi;
    if (!(high - low < kTurn)) return {-1, 1, !std::isfinite(high - low)};
    const auto passes = [&](double phase) {
        return std::ceil((low - phase) / kTurn) <= (high - phase) / kTurn;
    };
    const NumberRange ends = rangeRound({std::cos(low), std::cos(high)});
    // A sine comes here with a rounded shift, and a logarithm would make much of that.
    const double rounding = 1e-15 * (1 + std::abs(low) + std::abs(high));
    return {passes(kTurn / 2) ? -1 : std::max(-1.0, ends.low - rounding),
            passes(0) ? 1 : std::min(1.0, ends.high + rounding)};
}

NumberRange rangeOfPower(const NumberRange& a, const NumberRange& b) {
    // A negative base has powers only at whole exponents.
    if (a.low < 0 && std::ceil(b.low) <= b.high) return kAnyNumber;
    const double low = std::max(a.low, 0.0);
    const double high = std::max(a.high, 0.0);
    NumberRange range = rangeRound(
        {std::pow(low, b.low), std::pow(low, b.high), std::pow(high, b.low), std::pow(high, b.high)});
    range.mayBeNan = range.mayBeNan || a.low < 0;
    return range;
}

NumberRange rangeOfAngle(const NumberRange& y, const NumberRange& x) {
    if (x.low <= 0 && holdsZero(y)) return {-std::numbers::pi, std::numbers::pi};
    return rangeRound({std::atan2(y.low, x.low), std::atan2(y.low, x.high), std::atan2(y.high, x.low),
                       std::atan2(y.high, x.high)});
}

NumberRange rangeOfNoise(const NumberRange& x, const NumberRange& y, const NumberRange& z) {
    // The worst gradients make the noise 5.8 steep along one axis, and 2.9 along each of three at once.
    constexpr double kSlopeOfOne = 6;
    constexpr double kSlopeOfEach = 3.5;
    const std::array halves{(x.high - x.low) / 2, (y.high - y.low) / 2, (z.high - z.low) / 2};
    const double reach =
        std::max(kSlopeOfEach * (halves[0] + halves[1] + halves[2]), kSlopeOfOne * std::ranges::max(halves));
    if (!(reach < 2)) return {-1, 1, !std::isfinite(reach)};
    const double middle =
        resultOfStep(TapeOp::Noise, {x.low / 2 + x.high / 2, y.low / 2 + y.high / 2, z.low / 2 + z.high / 2});
    return {std::max(-1.0, middle - reach), std::min(1.0, middle + reach)};
}

/// Of operands that are no NaN.
NumberRange rangeOfNumbers(TapeOp op, const NumberRange& a, const NumberRange& b, const NumberRange& c) {
    using enum TapeOp;
    const auto truth = [](bool surely, bool perhaps) {
        return NumberRange{surely ? 1.0 : 0.0, perhaps ? 1.0 : 0.0};
    };
    const auto isBounded = [](const NumberRange& range) { return std::isfinite(range.high - range.low); };
    const NumberRange size = magnitudeOf(a);
    // clang-format off
    switch (op) {
        case Abs: return size;
        case Square: return {size.low * size.low, size.high * size.high};
        case Sqrt: case Log: return rangeOfRising(op, a, 0);
        case Asin: case Atanh: return rangeOfRising(op, a, -1, 1);
        case Sin: return rangeOfCosine(a.low - std::numbers::pi / 2, a.high - std::numbers::pi / 2);
        case Cos: return rangeOfCosine(a.low, a.high);
        case Add: return rangeRound({a.low + b.low, a.low + b.high, a.high + b.low, a.high + b.high});
        case Subtract: return rangeRound({a.low - b.low, a.low - b.high, a.high - b.low, a.high - b.high});
        case Multiply:
            if ((holdsZero(a) && !isBounded(b)) || (holdsZero(b) && !isBounded(a))) return kAnyNumber;
            return rangeRound({a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high});
        case Divide:
            return holdsZero(b) ? kAnyNumber : rangeRound({a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high});
        case Min: return {std::min(a.low, b.low), std::min(a.high, b.high)};
        case Max: return {std::max(a.low, b.low), std::max(a.high, b.high)};
        case Less: return truth(a.high < b.low, a.low < b.high);
        case LessOrEqual: return truth(a.high <= b.low, a.low <= b.high);
        case Equal: return truth(a.low == b.high && a.high == b.low, a.low <= b.high && b.low <= a.high);
        case Pow: return rangeOfPower(a, b);
        case Atan2: return rangeOfAngle(a, b);
        case Noise: return rangeOfNoise(a, b, c);
        case Random: return {0, 1};
        default: return rangeOfRising(op, a);
    }
    // clang-format on
}

NumberRange rangeOfStep(TapeOp op, const NumberRange& a, const NumberRange& b, const NumberRange& c) {
    using enum TapeOp;
    if (op == Select) return !holdsZero(a) ? b : a.low == a.high && !a.mayBeNan ? c : hullOf(b, c);
    NumberRange range = rangeOfNumbers(op, a, b, c);
    if (!a.mayBeNan && !(operandCount(op) > 1 && b.mayBeNan) && !(operandCount(op) > 2 && c.mayBeNan))
        return range;
    // These may make a number of a NaN.
    if (op == Less || op == LessOrEqual || op == Equal) return {0, range.high};
    if (op == Min || op == Max)
        return b.mayBeNan ? hullOf(range, a) : NumberRange{range.low, range.high, true};
    if (op == Pow) range = hullOf(range, {1, 1});
    range.mayBeNan = true;
    return range;
}

}  // namespace

NumberRange Tape::range(std::span<const NumberRange> inputs) const {
    thread_local std::vector<NumberRange> scratch;
    scratch.assign(registers, {0, 0});
    NumberRange* const ranges = scratch.data();
    for (const TapeStep& step : steps) {
        ranges[step.to] =
            step.op == TapeOp::Constant ? rangeRound({step.constant})
            : step.op == TapeOp::Input
                ? inputs[step.from[0]]
                : rangeOfStep(step.op, ranges[step.from[0]], ranges[step.from[1]], ranges[step.from[2]]);
    }
    return ranges[outputs[0]];
}

}  // namespace vdbtools::detail
