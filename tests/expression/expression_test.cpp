#include <fmt/format.h>

#include <random>

#include "tests/support/support.h"
#include "vdbtools/core/simd.h"
#include "vdbtools/expression/program.h"

namespace vdbtools::test {
namespace {

using detail::ExpressionProgram;
using detail::NumberRange;

ExpressionProgram programOf(const std::string& text) {
    return detail::compileExpression(Expression("@P; " + text),
                                     {.names = {{"P", {.width = 3}}}, .frame = 12, .yieldsValue = true});
}

double valueAt(const ExpressionProgram& program, const Vec3& point) {
    double value = 0;
    program.tape.run(std::array{&point.x(), &point.y(), &point.z()}, std::array{&value}, 1);
    return value;
}

double valueOfText(const std::string& text, const Vec3& point = {1, 2, 3}) {
    return valueAt(programOf(text), point);
}

std::string randomFormula(std::mt19937& random, int depth) {
    static const std::vector<std::string> forms{
        "(# + #)",         "(# - #)",   "(# * #)",       "(# / #)",         "(# % #)",
        "sin(#)",          "cos(#)",    "tan(#)",        "exp(#)",          "log(#)",
        "sqrt(#)",         "abs(#)",    "floor(#)",      "round(#)",        "asin(#)",
        "atan(#)",         "tanh(#)",   "sinh(#)",       "cbrt(#)",         "atanh(#)",
        "min(#, #)",       "max(#, #)", "pow(#, #)",     "pow(#, 3)",       "atan2(#, #)",
        "(# < # ? # : #)", "(# == #)",  "(# >= # && #)", "snoise(#, #, #)", "smoothstep(#, #, #)",
        "random(#)",       "isnan(#)"};
    if (depth == 0)
        return random() % 4 == 0 ? fmt::format("({:.1f})", random() % 41 / 10.0 - 2)
                                 : fmt::format("@P[{}]", random() % 3);
    std::string text;
    for (const char c : forms[random() % forms.size()])
        text += c == '#' ? randomFormula(random, static_cast<int>(random() % depth)) : std::string(1, c);
    return text;
}

TEST(Expressions, HaveTheValuesOfClosedForms) {
    for (const auto& [text, value] : std::vector<std::pair<std::string, double>>{
             {"1 + 2 * 3 - 4 / 8.0", 6.5},
             {"-@P.y * -@P[2]", 6},
             {"length(@P - {1, 5, 7})", 5},
             {"distance(@P, set(1, 5, 7))", 5},
             {"cross({1, 0, 0}, @P).z", 2},
             {"smoothstep(0, 4, @P.x)", 0.15625},
             {"smoothstep(1, 1, @P.y)", 1},
             {"fit01(0.25, 4, 8)", 5},
             {"ramp(@P.y, 0, 10, 1, 20, 5, 0)", 15},
             {"ramp(-1, 0, 10, 1, 20)", 10},
             {"ramp(0.5, 0, {0, 0, 2}, 1, {1, 1, 4}).b", 3},
             {"max(@P.x, 7, @P.z)", 7},
             {"frac(-0.25)", 0.75},
             {"@Frame + $F", 24},
             {"floor(log10(1000 * @P.x))", 3},
             {"if (@P.x > 0) return 4; return 5;", 4},
             {"if (@P.x < 0) return 4; 5", 5},
             {"vec3f a = 0; a[@P.x] = 9; a.y", 9},
             {"float a = 1; { float a = 2; } /* note */ a // more", 1},
             {"7 / int(@P.x - 1)", 0}})
        EXPECT_NEAR(valueOfText(text), value, 1e-12) << text;
}

TEST(Expressions, FunctionsAreTheCLibrarysOnEveryTarget) {
    const std::vector<std::pair<std::string, std::function<double(double)>>> functions{
        {"sin(@P.x)", [](double x) { return std::sin(x); }},
        {"cos(@P.x)", [](double x) { return std::cos(x); }},
        {"exp(@P.x)", [](double x) { return std::exp(x); }},
        {"log(@P.x)", [](double x) { return std::log(x); }},
        {"pow(@P.x, 2.2)", [](double x) { return std::pow(x, 2.2); }},
        {"pow(@P.x, -3)", [](double x) { return std::pow(x, -3); }},
        {"round(@P.x)", [](double x) { return std::round(x); }}};
    for (const std::string& target : simdTargets()) {
        setSimdTarget(target);
        for (const auto& [text, function] : functions) {
            const ExpressionProgram program = programOf(text);
            for (const double x :
                 {0.0, 1e-40, 0.3, -0.5, 2.5, -kPi, 77.7, -801.0, 9e5, 3e9, 1e40, HUGE_VAL, double{NAN}}) {
                const double truth = function(x);
                const double value = valueAt(program, {x, 0, 0});
                EXPECT_TRUE(value == truth ||
                            std::abs(value - truth) < 1e-12 * std::max(1.0, std::abs(truth)) ||
                            (std::isnan(truth) && std::isnan(value)))
                    << target << " " << text << " at " << x << ": " << value;
            }
        }
    }
    setSimdTarget("auto");
}

TEST(Expressions, RangesHoldEveryValue) {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> unit;
    const auto within = [&](const Vec3& low, const Vec3& sizes) {
        return Vec3(low + sizes.cwiseProduct(Vec3(unit(random), unit(random), unit(random))));
    };
    int narrow = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        const std::string text = randomFormula(random, 4);
        const ExpressionProgram program = programOf(text);
        const Vec3 low = within(Vec3::Constant(-3), Vec3::Constant(6));
        const Vec3 sizes = within(Vec3::Zero(), Vec3::Constant(trial % 2 == 0 ? 0.1 : 3));
        const auto along = [&](int axis) { return NumberRange{low[axis], low[axis] + sizes[axis]}; };
        const NumberRange range = program.tape.range(std::array{along(0), along(1), along(2)});
        narrow += int{range.high - range.low < 1};
        for (int i = 0; i < 20; ++i) {
            const double value = valueAt(program, within(low, sizes));
            const double slack = std::isfinite(value) ? 1e-9 * (1 + std::abs(value)) : 0;
            ASSERT_TRUE(std::isnan(value) ? range.mayBeNan
                                          : value >= range.low - slack && value <= range.high + slack)
                << text << " = " << value;
        }
    }
    EXPECT_GT(narrow, 1500);
}

TEST(Expressions, ABoxByItsAxesHasEachPointsOwnValue) {
    std::mt19937 random(2);
    const std::vector<double> x{-1.5, 0.25, 2};
    const std::vector<double> y{0.1, 0.7, 1.3, 1.9, 2.2};
    const std::vector<double> z{-0.4, 0.6};
    for (int trial = 0; trial < 300; ++trial) {
        const std::string text = randomFormula(random, 4);
        const ExpressionProgram program = programOf(text);
        std::array<double, 30> values{};
        detail::AxisTapes(program.tape, {0, 1, 2, -1}).run({x, y, z}, {1, 6, 3}, nullptr, values.data());
        for (size_t i = 0; i < values.size(); ++i)
            ASSERT_THAT(values[i],
                        testing::NanSensitiveDoubleEq(valueAt(program, {x[i % 3], y[i / 6], z[i / 3 % 2]})))
                << text;
    }
}

TEST(Expressions, NoiseIsEvenAndItsCurlHasNoDivergence) {
    const ExpressionProgram noise = programOf("noise(@P)");
    const ExpressionProgram fractal = programOf("fbm(@P, 5)");
    const std::array curl{programOf("curlnoise(@P).x"), programOf("curlnoise(@P).y"),
                          programOf("curlnoise(@P).z")};
    Eigen::ArrayXd values(4000);
    double speeds = 0;
    for (int i = 0; i < values.size(); ++i) {
        const Vec3 point = Vec3(0.7548, 0.5698, 1.3247) * (i - 2000);
        values[i] = valueAt(noise, point);
        ASSERT_NEAR(valueAt(fractal, point), 0.5, 0.5);
        ASSERT_NEAR(valueAt(noise, point.array() + 1e-3), values[i], 6e-3);
        double divergence = 0;
        for (int k = 0; k < 3; ++k)
            divergence += (valueAt(curl[k], point + 1e-4 * Vec3::Unit(k)) - valueAt(curl[k], point)) / 1e-4;
        ASSERT_NEAR(divergence, 0, 1e-3);
        speeds += std::abs(valueAt(curl[0], point));
    }
    EXPECT_NEAR(values.mean(), 0.5, 0.01);
    EXPECT_TRUE(values.minCoeff() >= 0 && values.minCoeff() < 0.2 && values.maxCoeff() > 0.8 &&
                values.maxCoeff() <= 1);
    EXPECT_GT(speeds / 4000, 0.5);
}

TEST(Expressions, AnErrorNamesItsColumn) {
    const auto compile = [](const std::string& text) {
        detail::compileExpression(
            Expression(text),
            {.names = {{"density", {}}, {"v", {.width = 3}}, {"P", {.width = 3}}}, .readOnly = {"P"}});
    };
    std::string endless = "@density = 0";
    for (int i = 0; i < 700; ++i) endless += fmt::format(" + curlnoise(@P + {}).x", i);
    for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
             {"@density = 1 +;", "column 15: a value is missing before ';'"},
             {"@density = (1", "column 14: ')' is missing at the end"},
             {"@densty *= 2;", "column 1: there is no grid 'densty'; did you mean 'density'?"},
             {"@density = sinn(1);", "column 12: there is no function"},
             {"@density = 2 ^ 3;", "column 14: there is no operator ^"},
             {"@density = 1;\r\n  @v = x;", "line 2, column 8: there is no variable 'x'"},
             {"@density = @v;", "column 1: a single number is needed"},
             {"f@v = 1;", "holds vectors"},
             {"@P = 0;", "cannot be changed"},
             {"@density + 1", "nothing is assigned"},
             {"@density = clamp(1, 2);", "takes 3 arguments, not 2"},
             {"for (;;) {}", "no loops"},
             {"@density = 1e999;", "column 12"},
             {"@density = rand(1);", "use random"},
             {" ; ", "empty"},
             {"@v[3] = 1;", "0, 1 or 2"},
             {"@density = " + std::string(5000, '(') + "1", "nested more than 100"},
             {"@density = " + std::string(5000, '-') + "1", "nested more than 100"},
             {std::string(70'000, ' '), "65536 bytes"},
             {endless, "20000 steps"}})
        EXPECT_THAT(([&, &own = text] { compile(own); }), ThrowsMessage<InvalidArgument>(HasSubstr(message)))
            << text.substr(0, 40);
    std::string sum = "0";
    for (int i = 0; i < 5000; ++i) sum += " + @P.x";
    EXPECT_EQ(valueOfText(sum), 5000);
}

}  // namespace
}  // namespace vdbtools::test
