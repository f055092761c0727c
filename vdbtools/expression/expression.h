#pragma once

// The language of `calc` and of a scene's `expression` node. docs/expressions.md describes it.

#include <memory>
#include <string>
#include <vector>

namespace vdbtools {

namespace detail {
struct Syntax;
}

/// A text whose syntax has been checked. Its names get their types when it meets grids or points.
class Expression {
public:
    static constexpr std::size_t kLongest = 65536;     ///< Bytes of text.
    static constexpr int kDeepest = 100;               ///< Brackets, blocks and branches within one another.
    static constexpr std::size_t kMostSteps = 20'000;  ///< Operations on single numbers that it may become.

    /// @throws InvalidArgument, with the column of the fault.
    explicit Expression(std::string text);

    /// Those that follow an `@`, each once.
    std::vector<std::string> names() const;

    const detail::Syntax& syntax() const { return *syntax_; }

private:
    std::shared_ptr<const detail::Syntax> syntax_;
};

}  // namespace vdbtools
