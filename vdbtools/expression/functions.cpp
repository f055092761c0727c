// The operators and the functions, in terms of a tape's steps. Those that OpenVDB AX has mean the same here.

#include <fmt/format.h>

#include <functional>
#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/expression/values.h"

namespace vdbtools::detail {
namespace formulas {

using Number = TapeNumber;
using Numbers = const std::vector<Number>&;
using Values = std::span<const TapeValue>;
using Point = std::array<Number, 3>;
using enum TapeOp;

Number clamped(Number x, Number least, Number most) {
    return x.then(Max, least).then(Min, most);
}

Number saturated(Number x) {
    return clamped(x, x.constant(0), x.constant(1));
}

Number mixed(Number a, Number b, Number share) {
    return a + (b - a) * share;
}

/// How far `x` is from one end to the other, from 0 to 1. It is `ifEqual` where the ends are.
Number shareOfWay(Number x, Number from, Number to, Number ifEqual) {
    return from.then(Equal, to).choose(ifEqual, saturated((x - from) / (to - from)));
}

Number remainderOf(Number a, Number b, TapeOp rounding) {
    return a - b * (a / b).then(rounding);
}

Number signOf(Number x) {
    return x.constant(0).then(Less, x) - x.then(Less, 0.0);
}

Number power(Number base, Number exponent) {
    constexpr double kMostProducts = 64;
    const double fixed = exponent.fixed().value_or(NAN);
    if (fixed == 0.5) return base.then(Sqrt);
    if (fixed != std::floor(fixed) || std::abs(fixed) > kMostProducts) return base.then(Pow, exponent);
    Number product = base.constant(1);
    for (auto bits = static_cast<int>(std::abs(fixed)); bits != 0; bits /= 2, base = base * base)
        product = bits % 2 == 1 ? product * base : product;
    return fixed < 0 ? base.constant(1) / product : product;
}

/// Logarithms of whole powers of the base come out whole.
Number logarithm(Number x, double base) {
    const Number quotient = x.then(Log) / std::log(base);
    const Number nearest = (quotient + 0.5).then(Floor);
    return (quotient - nearest).then(Abs).then(Less, 1e-14).choose(nearest, quotient);
}

Number dotProduct(const TapeValue& a, const TapeValue& b) {
    const Number first = a[0] * b[0];
    return a.type.width == 1 && b.type.width == 1 ? first : first + a[1] * b[1] + a[2] * b[2];
}

/// A vector, or up to three numbers.
Point pointOf(Values values) {
    if (values.size() == 1 && values[0].type.width == 3) return values[0].parts;
    if (promotedType(values).width > 1) throw InvalidArgument("it takes one vector, or up to three numbers");
    const auto part = [&](size_t i) { return i < values.size() ? values[i][0] : values[0][0].constant(0); };
    return {part(0), part(1), part(2)};
}

/// Each `channel` is another stretch of the noise.
Number noiseAt(const Point& p, int channel = 0) {
    if (channel == 0) return p[0].then(Noise, p[1], p[2]);
    return noiseAt({p[0] + 31.416 * channel, p[1] - 47.853 * channel, p[2] + 12.793 * channel});
}

TapeValue fractalNoise(Values values) {
    constexpr int kMostOctaves = 16;
    const Point p = pointOf(values.first(1));
    if (promotedType(values.subspan(1)).width > 1)
        throw InvalidArgument("only its first argument may be a vector");
    const auto given = [&](size_t i, double usual) {
        return i < values.size() ? values[i][0] : p[0].constant(usual);
    };
    const double octaves = given(1, 4).fixed().value_or(0);
    if (!(octaves >= 1 && octaves <= kMostOctaves) || octaves != std::floor(octaves))
        throw InvalidArgument(
            fmt::format("the octaves must be a fixed whole number from 1 to {}", kMostOctaves));
    Number sum = p[0].constant(0);
    Number weights = sum;
    Number weight = p[0].constant(1);
    Number scale = weight;
    for (int octave = 0; octave < octaves; ++octave) {
        sum = sum + weight * noiseAt({p[0] * scale, p[1] * scale, p[2] * scale}, octave);
        weights = weights + weight;
        weight = weight * given(2, 0.5);
        scale = scale * given(3, 2);
    }
    return TapeValue::of(sum / weights * 0.5 + 0.5);
}

/// The curl of three noises, after Bridson, Hourihan and Nordenstam (2007).
TapeValue curlNoise(Values values) {
    constexpr double kStep = 1e-4;
    const Point p = pointOf(values);
    const auto slope = [&](int channel, int axis) {
        Point ahead = p;
        ahead[axis] = p[axis] + kStep;
        return (noiseAt(ahead, channel + 1) - noiseAt(p, channel + 1)) / kStep;
    };
    return TapeValue::of({NumberKind::Double, 3}, [&](int i) {
        return slope((i + 2) % 3, (i + 1) % 3) - slope((i + 1) % 3, (i + 2) % 3);
    });
}

TapeValue ramp(Values values) {
    if (values.size() % 2 == 0)
        throw InvalidArgument("it takes a number, and then pairs of a place and a value");
    for (size_t i = 3; i < values.size(); i += 2) {
        if (values[i][0].fixed().value_or(NAN) < values[i - 2][0].fixed().value_or(NAN))
            throw InvalidArgument("its places must rise");
    }
    return TapeValue::of({NumberKind::Double, promotedType(values).width}, [&](int k) {
        const Number x = values[0][k];
        Number value = values[2][k];
        for (size_t i = 3; i < values.size(); i += 2) {
            const Number share =
                shareOfWay(x, values[i - 2][k], values[i][k], values[i][k].then(LessOrEqual, x));
            value = value + (values[i + 1][k] - values[i - 1][k]) * share;
        }
        return value;
    });
}

TapeValue unitVector(Values values) {
    const Number length = dotProduct(values[0], values[0]).then(Sqrt);
    return TapeValue::of({NumberKind::Double, values[0].type.width},
                         [&](int i) { return length.choose(values[0][i] / length, length); });
}

TapeValue crossProduct(Values v) {
    if (v[0].type.width + v[1].type.width < 6) throw InvalidArgument("it takes two vectors");
    return TapeValue::of(promotedType(v), [&](int i) {
        return v[0][(i + 1) % 3] * v[1][(i + 2) % 3] - v[0][(i + 2) % 3] * v[1][(i + 1) % 3];
    });
}

struct Function {
    size_t least;
    size_t most;
    std::function<TapeValue(Values)> apply;
};

constexpr size_t kAnyCount = 1000;

/// A function of numbers, which takes vectors component by component. With no `kind`, whole numbers give one.
Function ofNumbers(size_t least, size_t most, const std::function<Number(Numbers)>& apply,
                   std::optional<NumberKind> kind = NumberKind::Double) {
    return {least, most, [=](Values values) {
                const ValueType type = promotedType(values);
                return TapeValue::of({kind.value_or(type.kind), type.width}, [&](int i) {
                    std::vector<Number> numbers;
                    for (const TapeValue& value : values) numbers.push_back(value[i]);
                    return apply(numbers);
                });
            }};
}

Function ofOne(const std::function<Number(Number)>& apply,
               std::optional<NumberKind> kind = NumberKind::Double) {
    return ofNumbers(
        1, 1, [=](Numbers n) { return apply(n[0]); }, kind);
}

Function ofStep(TapeOp op, std::optional<NumberKind> kind = NumberKind::Double) {
    const size_t count = operandCount(op);
    const auto apply = [op](Numbers n) {
        Number value = n.size() == 1 ? n[0].then(op) : n[0];
        for (size_t i = 1; i < n.size(); ++i) value = value.then(op, n[i]);
        return value;
    };
    return ofNumbers(count, op == Min || op == Max ? kAnyCount : count, apply, kind);
}

Function ofPoint(const std::function<Number(const Point&)>& apply) {
    return {1, 3, [=](Values values) { return TapeValue::of(apply(pointOf(values))); }};
}

/// True of a vector if it is of any component, or else only if it is of all.
Function ofTest(const std::function<Number(Number)>& test, TapeOp joining) {
    return {1, 1, [=](Values v) {
                return TapeValue::of(test(v[0][0]).then(joining, test(v[0][1])).then(joining, test(v[0][2])),
                                     NumberKind::Bool);
            }};
}

const std::map<std::string, Function>& functions() {
    using std::numbers::pi;
    constexpr std::optional<NumberKind> kOwnKind;
    const Function lerp = ofNumbers(3, 3, [](Numbers n) { return mixed(n[0], n[1], n[2]); });
    // clang-format off
    static const std::map<std::string, Function> all{
        {"abs", ofStep(Abs, kOwnKind)}, {"fabs", ofStep(Abs)}, {"min", ofStep(Min, kOwnKind)}, {"max", ofStep(Max, kOwnKind)},
        {"sqrt", ofStep(Sqrt)}, {"cbrt", ofStep(Cbrt)}, {"floor", ofStep(Floor)}, {"trunc", ofStep(Trunc)},
        {"exp", ofStep(Exp)}, {"log", ofStep(Log)}, {"sin", ofStep(Sin)}, {"cos", ofStep(Cos)},
        {"asin", ofStep(Asin)}, {"atan", ofStep(Atan)}, {"atan2", ofStep(Atan2)}, {"sinh", ofStep(Sinh)},
        {"tanh", ofStep(Tanh)}, {"asinh", ofStep(Asinh)}, {"atanh", ofStep(Atanh)}, {"lerp", lerp}, {"mix", lerp},
        {"ceil", ofOne([](Number x) { return -(-x).then(Floor); })},
        {"round", ofOne([](Number x) { return (x + signOf(x) * std::nextafter(0.5, 0.0)).then(Trunc); })},
        {"frac", ofOne([](Number x) { return x - x.then(Floor); })},
        {"sign", ofOne(signOf, NumberKind::Int)},
        {"tan", ofOne([](Number x) { return x.then(Sin) / x.then(Cos); })},
        {"acos", ofOne([](Number x) { return -x.then(Asin) + pi / 2; })},
        {"cosh", ofOne([](Number x) { return (x.then(Exp) + (-x).then(Exp)) * 0.5; })},
        {"acosh", ofOne([](Number x) { return ((x - 1.0).then(Sqrt) * (x + 1.0).then(Sqrt)).then(Asinh); })},
        {"exp2", ofOne([](Number x) { return x.constant(2).then(Pow, x); })},
        {"log2", ofOne([](Number x) { return logarithm(x, 2); })},
        {"log10", ofOne([](Number x) { return logarithm(x, 10); })},
        {"radians", ofOne([](Number x) { return x * (pi / 180); })},
        {"degrees", ofOne([](Number x) { return x * (180 / pi); })},
        {"pow", ofNumbers(2, 2, [](Numbers n) { return power(n[0], n[1]); })},
        {"floormod", ofNumbers(2, 2, [](Numbers n) { return remainderOf(n[0], n[1], Floor); }, kOwnKind)},
        {"truncatemod", ofNumbers(2, 2, [](Numbers n) { return remainderOf(n[0], n[1], Trunc); }, kOwnKind)},
        {"euclideanmod", ofNumbers(2, 2, [](Numbers n) { return remainderOf(n[0], n[1].then(Abs), Floor); }, kOwnKind)},
        {"clamp", ofNumbers(3, 3, [](Numbers n) { return clamped(n[0], n[1], n[2]); }, kOwnKind)},
        {"fit", ofNumbers(5, 5, [](Numbers n) { return mixed(n[3], n[4], shareOfWay(n[0], n[1], n[2], n[0].constant(0.5))); })},
        {"fit01", ofNumbers(3, 3, [](Numbers n) { return mixed(n[1], n[2], saturated(n[0])); })},
        {"smoothstep", ofNumbers(3, 3, [](Numbers n) {
             const Number t = shareOfWay(n[2], n[0], n[1], n[0].then(LessOrEqual, n[2]));
             return t * t * (t * -2.0 + 3.0);
         })},
        {"isnan", ofTest([](Number x) { return !x.then(Equal, x); }, Max)},
        {"isinf", ofTest([](Number x) { return x.then(Abs).then(Equal, HUGE_VAL); }, Max)},
        {"isfinite", ofTest([](Number x) { return x.then(Abs).then(Less, HUGE_VAL); }, Min)},
        {"dot", {2, 2, [](Values v) { return TapeValue::of(dotProduct(v[0], v[1]), promotedType(v).kind); }}},
        {"lengthsq", {1, 1, [](Values v) { return TapeValue::of(dotProduct(v[0], v[0]), promotedType(v).kind); }}},
        {"length", {1, 1, [](Values v) { return TapeValue::of(dotProduct(v[0], v[0]).then(Sqrt)); }}},
        {"distance", {2, 2, [](Values v) { return applyFunction("length", std::array{applyOperator("-", v[0], v[1])}); }}},
        {"normalize", {1, 1, unitVector}}, {"cross", {2, 2, crossProduct}}, {"ramp", {5, kAnyCount, ramp}},
        {"snoise", ofPoint([](const Point& p) { return noiseAt(p); })},
        {"noise", ofPoint([](const Point& p) { return noiseAt(p) * 0.5 + 0.5; })},
        {"random", ofPoint([](const Point& p) { return p[0].then(Random, p[1], p[2]); })},
        {"fbm", {1, 4, fractalNoise}}, {"curlnoise", {1, 3, curlNoise}}};
    // clang-format on
    return all;
}

/// Of those in AX whose random numbers cannot be matched.
std::string hintFor(const std::string& name) {
    static const std::map<std::string, std::string> others{
        {"simplexnoise", "noise"}, {"curlsimplexnoise", "curlnoise"},
        {"rand", "random"},        {"smooth", "smoothstep"},
        {"chramp", "ramp"},        {"fmod", "truncatemod"},
        {"mod", "floormod"},       {"fract", "frac"}};
    if (others.contains(name)) return fmt::format("; use {}", others.at(name));
    std::vector<std::string> known;
    for (const auto& [own, function] : functions()) known.push_back(own);
    return suggestion(name, known);
}

}  // namespace formulas

ValueType promotedType(std::span<const TapeValue> values) {
    ValueType type{NumberKind::Int, 1};
    for (const TapeValue& value : values)
        type = {std::max(type.kind, value.type.kind), std::max(type.width, value.type.width)};
    return type;
}

TapeValue applyOperator(std::string_view sign, const TapeValue& a, const TapeValue& b) {
    using enum TapeOp;
    const ValueType type = promotedType(std::array{a, b});
    if (sign == "==" || sign == "!=") {
        const TapeNumber same =
            a[0].then(Equal, b[0]).then(Min, a[1].then(Equal, b[1])).then(Min, a[2].then(Equal, b[2]));
        return TapeValue::of(sign == "==" ? same : !same, NumberKind::Bool);
    }
    if (sign[0] == '<' || sign[0] == '>') {
        if (type.width > 1)
            throw InvalidArgument("vectors have no order; compare their length() or a component");
        const TapeOp op = sign.size() == 1 ? Less : LessOrEqual;
        return TapeValue::of(sign[0] == '<' ? a[0].then(op, b[0]) : b[0].then(op, a[0]), NumberKind::Bool);
    }
    return TapeValue::of(type, [&](int i) {
        if (sign != "/" && sign != "%")
            return a[i].then(sign == "+" ? Add : sign == "-" ? Subtract : Multiply, b[i]);
        const TapeNumber value = sign == "%" ? formulas::remainderOf(a[i], b[i], Floor) : a[i] / b[i];
        // No whole number can be infinite.
        return type.kind == NumberKind::Int ? b[i].choose(value.then(Trunc), b[i]) : value;
    });
}

TapeValue applyFunction(const std::string& name, std::span<const TapeValue> arguments) {
    const auto found = formulas::functions().find(name);
    if (found == formulas::functions().end())
        throw InvalidArgument(
            fmt::format("there is no function '{}'{}", excerpt(name), formulas::hintFor(name)));
    const auto& [least, most, apply] = found->second;
    if (arguments.size() < least || arguments.size() > most) {
        throw InvalidArgument(fmt::format("{}() takes {}, not {}", name,
                                          least == most ? counted(least, "argument")
                                          : most == formulas::kAnyCount
                                              ? fmt::format("{} arguments or more", least)
                                              : fmt::format("{} to {} arguments", least, most),
                                          arguments.size()));
    }
    try {
        return apply(arguments);
    } catch (const InvalidArgument& error) {
        throw InvalidArgument(fmt::format("in {}(), {}", name, error.what()));
    }
}

}  // namespace vdbtools::detail
