#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace vdbtools {

/// The instruction sets that this build and this processor share, best first. The last is "scalar".
std::vector<std::string> simdTargets();

/// The instruction set that kernels run on now.
std::string simdTarget();

/// Makes all kernels run on one of simdTargets(), or on the best for "auto". Call it between jobs only.
/// @throws InvalidArgument
void setSimdTarget(std::string_view name);

}  // namespace vdbtools
