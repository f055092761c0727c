#include "ops/parameter.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "vdbtools/core/error.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::ops {
namespace {

[[noreturn]] void refuse(const Parameter& parameter, const std::string& text, const std::string& wanted,
                         const std::string& hint = "") {
    throw InvalidArgument(fmt::format("--{} must be {}, not '{}'{}", parameter.name, wanted, text, hint));
}

Arguments::Value parse(const Parameter& parameter, const std::string& text) {
    if (parameter.kind == Kind::Text) return text;
    if (parameter.kind == Kind::Flag) {
        if (text != "true" && text != "false") refuse(parameter, text, "true or false");
        return text == "true";
    }
    if (parameter.kind == Kind::Choice) {
        const auto found = std::ranges::find(parameter.choices, lowerCase(text));
        if (found == parameter.choices.end()) {
            refuse(parameter, text, fmt::format("one of {}", fmt::join(parameter.choices, ", ")),
                   suggestion(text, parameter.choices));
        }
        return static_cast<int>(found - parameter.choices.begin());
    }
    const double number = parseNumber(text).value_or(std::nan(""));
    const bool inRange = number > parameter.above && number <= parameter.atMost;
    if (parameter.kind == Kind::Number) {
        if (!inRange)
            refuse(
                parameter, text,
                std::isinf(parameter.above) ? "a number" : fmt::format("a number above {}", parameter.above));
        return number;
    }
    if (!inRange || number != std::floor(number)) {
        refuse(parameter, text,
               fmt::format("a whole number from {:.0f} to {:.0f}", parameter.above + 1, parameter.atMost));
    }
    return static_cast<int>(number);
}

}  // namespace

Arguments::Arguments(const std::vector<Parameter>& parameters,
                     const std::map<std::string, std::string>& given) {
    std::vector<std::string> names;
    for (const Parameter& parameter : parameters) {
        names.push_back(parameter.name);
        Value& value = values_[parameter.name];
        const auto found = given.find(parameter.name);
        if (found == given.end()) {
            if (!parameter.fallback.empty()) value = parse(parameter, parameter.fallback);
            continue;
        }
        if (given.contains(parameter.excludes)) {
            throw InvalidArgument(
                fmt::format("give --{} or --{}, not both", parameter.name, parameter.excludes));
        }
        value = parse(parameter, found->second);
    }
    for (const auto& [name, text] : given) {
        if (!values_.contains(name))
            throw InvalidArgument(fmt::format("there is no option '{}'{}", name, suggestion(name, names)));
    }
}

}  // namespace vdbtools::ops
