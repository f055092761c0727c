#pragma once

// What an expression becomes: a flat list of operations on single numbers, with no branches.

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

namespace vdbtools::detail {

/// Truth is 1 or 0, and any number but 0 is true.
enum class TapeOp : std::uint8_t {
    Constant,
    Input,
    // Of one operand.
    Abs,
    Square,
    Sqrt,
    Floor,
    Trunc,
    ToFloat,
    Sin,
    Cos,
    Exp,
    Log,
    Asin,
    Atan,
    Sinh,
    Tanh,
    Asinh,
    Atanh,
    Cbrt,
    // Of two.
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    Pow,
    Atan2,
    // Of three.
    Select,  ///< The second if the first is true, and otherwise the third.
    Noise,   ///< From -1 to 1.
    Random   ///< From 0 to 1, for each triple of numbers.
};

inline int operandCount(TapeOp op) {
    return op >= TapeOp::Select ? 3 : op >= TapeOp::Add ? 2 : op >= TapeOp::Abs ? 1 : 0;
}

struct TapeStep {
    TapeOp op;
    std::array<int, 3> from{};  ///< Registers. An Input's first is its place among the inputs.
    double constant = 0;
    int to = 0;
};

/// Holds some numbers, of which any may be NaN if it says so.
struct NumberRange {
    double low;
    double high;
    bool mayBeNan = false;
};

struct Tape {
    std::vector<TapeStep> steps;
    std::vector<int> outputs;  ///< Registers.
    int registers = 0;

    /// Each input and each result is an array of `count` numbers. A result depends only on the inputs at its
    /// own place. Results must not overlap the inputs. Thread-safe.
    void run(std::span<const double* const> inputs, std::span<double* const> results,
             std::size_t count) const;

    /// Holds the first result, for all inputs within their ranges.
    NumberRange range(std::span<const NumberRange> inputs) const;
};

/// A tape whose inputs are x, y, z and one more, for boxes of points. What depends on one coordinate alone,
/// as the waves of a minimal surface do, is then worked out once for each plane.
struct AxisTapes {
    /// `inputs` has the tape's place for each of the four, or -1.
    AxisTapes(const Tape& tape, const std::array<int, 4>& inputs);

    /// The first result at each point. `strides` are the steps along each axis in `other` and `values`.
    void run(const std::array<std::span<const double>, 3>& coordinates,
             const std::array<std::size_t, 3>& strides, const double* other, double* values) const;

    std::array<Tape, 3> alongAxes;
    Tape rest;
    std::vector<int>
        axisOfInput;  ///< Of those of `rest`. Each is its axis's next result, or for 3, the other input.
};

/// One operation on plain numbers.
double resultOfStep(TapeOp op, const std::array<double, 3>& operands);

/// Collects steps. It makes each only once, and works out at once those whose operands are constants.
class TapeBuilder {
public:
    using Id = int;

    Id constant(double value);
    Id input(int place) { return known({TapeOp::Input, {place}}); }
    Id step(TapeOp op, Id a, Id b = 0, Id c = 0);

    std::optional<double> constantOf(Id id) const;
    std::size_t size() const { return steps_.size(); }

    /// With only the steps that those results need.
    Tape finish(const std::vector<Id>& results) const;

private:
    Id known(const TapeStep& step);

    std::vector<TapeStep> steps_;  ///< Their operands are Ids.
    std::map<std::tuple<TapeOp, std::array<int, 3>, std::uint64_t>, Id> ids_;
};

}  // namespace vdbtools::detail
