#pragma once

#include <array>
#include <optional>

namespace vdbtools {

/// The coefficients of a polynomial of degree 6 or less, from the constant up.
using Sextic = std::array<double, 7>;

/// The first place between 0 and 1 at which a polynomial that is negative at 0 is so no longer. A Sturm
/// sequence isolates it, however close to the next it is.
std::optional<double> firstRoot(const Sextic& polynomial);

}  // namespace vdbtools
