#pragma once

// Typed values while an expression is compiled. Arithmetic on them adds steps to a tape.

#include "vdbtools/expression/syntax.h"
#include "vdbtools/expression/tape.h"

namespace vdbtools::detail {

/// One number of the tape.
struct TapeNumber {
    TapeBuilder* tape = nullptr;
    TapeBuilder::Id id = 0;

    TapeNumber constant(double value) const { return {tape, tape->constant(value)}; }
    std::optional<double> fixed() const { return tape->constantOf(id); }

    /// A step of which this is the first operand.
    TapeNumber then(TapeOp op) const { return {tape, tape->step(op, id)}; }
    TapeNumber then(TapeOp op, TapeNumber b) const { return {tape, tape->step(op, id, b.id)}; }
    TapeNumber then(TapeOp op, TapeNumber b, TapeNumber c) const {
        return {tape, tape->step(op, id, b.id, c.id)};
    }
    TapeNumber then(TapeOp op, double b) const { return then(op, constant(b)); }

    TapeNumber choose(TapeNumber ifTrue, TapeNumber ifFalse) const {
        return then(TapeOp::Select, ifTrue, ifFalse);
    }
    TapeNumber truth() const { return choose(constant(1), constant(0)); }

    TapeNumber operator+(auto b) const { return then(TapeOp::Add, b); }
    TapeNumber operator-(auto b) const { return then(TapeOp::Subtract, b); }
    TapeNumber operator*(auto b) const { return then(TapeOp::Multiply, b); }
    TapeNumber operator/(auto b) const { return then(TapeOp::Divide, b); }
    TapeNumber operator-() const { return *this * -1.0; }
    TapeNumber operator!() const { return then(TapeOp::Equal, 0.0); }
};

struct TapeValue {
    ValueType type;
    std::array<TapeNumber, 3> parts;

    /// A single number stands for each component.
    TapeNumber operator[](int component) const { return parts[type.width == 1 ? 0 : component]; }

    static TapeValue of(TapeNumber number, NumberKind kind = NumberKind::Double) {
        return {{kind, 1}, {number}};
    }

    template <class PartOf>
    static TapeValue of(ValueType type, const PartOf& partOf) {
        TapeValue value{type, {}};
        for (int i = 0; i < type.width; ++i) value.parts[i] = partOf(i);
        return value;
    }
};

/// The greatest kind, but at least Int, and the greatest width.
ValueType promotedType(std::span<const TapeValue> values);

// These throw InvalidArgument with a cause, to which the caller adds the place.

/// Any binary operator but && and ||.
TapeValue applyOperator(std::string_view sign, const TapeValue& a, const TapeValue& b);

TapeValue applyFunction(const std::string& name, std::span<const TapeValue> arguments);

}  // namespace vdbtools::detail
