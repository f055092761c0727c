#pragma once

// An expression as a tape, for names of known types.

#include "vdbtools/expression/syntax.h"
#include "vdbtools/expression/tape.h"

namespace vdbtools::detail {

/// The name under which a program reads a voxel's index. No text can spell it.
inline constexpr const char* kIndexName = "(index)";

struct ExpressionScope {
    std::map<std::string, ValueType> names{};
    std::vector<std::string> readOnly{};
    double frame = 1;
    /// The program has one result, the value of its last statement, and makes no names. Nor does it round to
    /// floats, which would roughen a surface.
    bool yieldsValue = false;
    std::string_view noun = "grid";  ///< What a name stands for, for errors.
};

struct NameInProgram {
    std::string name;
    ValueType type;
};

/// The tape has an input for each component of `reads`, and a result for each of `writes`.
struct ExpressionProgram {
    Tape tape;
    std::vector<NameInProgram> reads;
    std::vector<NameInProgram> writes;
};

/// @throws InvalidArgument, with the column of the fault.
ExpressionProgram compileExpression(const Expression& expression, const ExpressionScope& scope);

}  // namespace vdbtools::detail
