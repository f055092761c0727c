#pragma once

// An expression's tokens, and the tree that they are parsed into.

#include <optional>
#include <string_view>

#include "vdbtools/expression/expression.h"

namespace vdbtools::detail {

/// In the order in which arithmetic promotes them.
enum class NumberKind { Bool, Int, Float, Double };

struct ValueType {
    NumberKind kind = NumberKind::Double;
    int width = 1;  ///< Or 3.
};

/// Of a word such as "float" or "vec3f".
std::optional<ValueType> valueTypeNamed(std::string_view word);

struct Token {
    /// A Name is a grid's or an attribute's, after `@`. An External follows `$`.
    enum Kind { End, Number, Word, Name, External, Symbol };

    Kind kind = End;
    std::string text{};
    std::size_t offset = 0;
    double number = 0;
    std::optional<ValueType> type{};  ///< A number's, or what stands before a name's `@`.
};

/// The last is an End.
/// @throws InvalidArgument
std::vector<Token> tokensOf(std::string_view text);

struct SyntaxNode {
    enum Kind {
        Atom,       ///< A number, a variable, a name or an external.
        Call,       ///< Of a function or a cast. Braces round three values are a call of "{".
        Component,  ///< Of the first child, by the second.
        Prefix,
        Chain,  ///< Operators of one precedence, from the left. The children after the first are Links.
        Link,
        Choice,  ///< Of `?:`.
        Assignment,
        Postfix,
        Declaration,  ///< With a child if it has a value.
        Block,
        Declarations,  ///< A block without a scope of its own.
        If,
        Return
    };

    Kind kind;
    Token token;
    std::vector<SyntaxNode> children{};
};

struct Syntax {
    std::string text;
    SyntaxNode top;
};

/// @throws InvalidArgument "column N: cause", with the line too if the text has several.
[[noreturn]] void failInExpression(std::string_view text, std::size_t offset, std::string_view cause);

}  // namespace vdbtools::detail
