#include "vdbtools/core/simd.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <hwy/targets.h>

#include <algorithm>
#include <atomic>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

/// Asked once, because Highway hides the other targets after one is chosen.
const std::vector<std::int64_t>& available() {
    static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

std::atomic<size_t> chosen = 0;

}  // namespace

std::vector<std::string> simdTargets() {
    std::vector<std::string> names;
    for (const std::int64_t target : available()) {
        names.push_back(target == HWY_EMU128 ? "scalar" : lowerCase(hwy::TargetName(target)));
    }
    return names;
}

std::string simdTarget() {
    return simdTargets()[chosen];
}

void setSimdTarget(std::string_view name) {
    const std::vector<std::string> names = simdTargets();
    const auto found = name == "auto" ? names.begin() : std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
        throw InvalidArgument(
            fmt::format("this processor has no SIMD target '{}', only {}", name, fmt::join(names, ", ")));
    }
    chosen = found - names.begin();
    // Better targets have lower bits.
    hwy::DisableTargets(available()[chosen] - 1);
    hwy::GetChosenTarget().Update(available()[chosen]);
}

}  // namespace vdbtools
