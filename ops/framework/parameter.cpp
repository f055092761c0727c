#include "ops/framework/parameter.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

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

/// Commas or blanks part them.
std::vector<std::string> itemsOf(std::string text) {
    std::ranges::replace(text, ',', ' ');
    std::vector<std::string> items;
    for (std::string_view rest = trim(text); !rest.empty();) items.emplace_back(takeWord(rest));
    return items;
}

int parseChoice(const Parameter& parameter, const std::string& text) {
    std::string name = lowerCase(text);
    std::ranges::replace(name, '_', '-');
    const auto found = std::ranges::find(parameter.choices, name);
    if (found == parameter.choices.end()) {
        refuse(parameter, text, fmt::format("one of {}", fmt::join(parameter.choices, ", ")),
               suggestion(text, parameter.choices));
    }
    return static_cast<int>(found - parameter.choices.begin());
}

std::vector<double> parseNumbers(const Parameter& parameter, const std::string& text) {
    const size_t count = std::ranges::count(parameter.valueName, ',') + 1;
    std::vector<double> numbers;
    for (const std::string& item : itemsOf(text)) numbers.push_back(parseNumber(item).value_or(std::nan("")));
    if (parameter.oneForAll && numbers.size() == 1) numbers.assign(count, double{numbers[0]});
    const bool complete =
        parameter.repeats ? !numbers.empty() && numbers.size() % count == 0 : numbers.size() == count;
    if (!complete || !std::ranges::all_of(
                         numbers, [&](double x) { return x > parameter.above && x <= parameter.atMost; })) {
        refuse(parameter, text,
               fmt::format("{} numbers{}, as {}", count,
                           std::isinf(parameter.above) ? "" : fmt::format(" above {}", parameter.above),
                           parameter.valueName));
    }
    return numbers;
}

std::string rangeOf(const Parameter& parameter) {
    if (std::isinf(parameter.above)) return "a number";
    const std::string least =
        parameter.above == kFromZero ? "a number from 0" : fmt::format("a number above {}", parameter.above);
    if (parameter.atMost < std::numeric_limits<double>::max())
        return fmt::format("{} up to {}", least, parameter.atMost);
    return parameter.above == kFromZero ? least + " up" : least;
}

Arguments::Value parse(const Parameter& parameter, const std::string& text) {
    if (parameter.kind == Kind::Numbers) return parseNumbers(parameter, text);
    if (parameter.kind == Kind::Text) return text;
    if (parameter.kind == Kind::Flag) {
        if (text != "true" && text != "false") refuse(parameter, text, "true or false");
        return text == "true";
    }
    if (parameter.kind == Kind::Choice && !parameter.repeats) return parseChoice(parameter, text);
    if (parameter.kind == Kind::Choice) {
        std::vector<int> positions;
        for (const std::string& item : itemsOf(text)) positions.push_back(parseChoice(parameter, item));
        if (positions.empty()) parseChoice(parameter, text);
        return positions;
    }
    const double number = parseNumber(text).value_or(std::nan(""));
    const bool inRange = number > parameter.above && number <= parameter.atMost;
    if (parameter.kind == Kind::Number) {
        if (!inRange) refuse(parameter, text, rangeOf(parameter));
        return number;
    }
    if (!inRange || number != std::floor(number)) {
        refuse(parameter, text,
               fmt::format("a whole number from {:.0f} to {:.0f}", std::floor(parameter.above) + 1,
                           parameter.atMost));
    }
    return static_cast<int>(number);
}

template <class Value>
Parameter changed(Parameter parameter, Value Parameter::*member, Value value) {
    parameter.*member = std::move(value);
    return parameter;
}

}  // namespace

// clang-format off
Parameter Parameter::byDefault(std::string text) const { return changed(*this, &Parameter::fallback, std::move(text)); }
Parameter Parameter::insteadOf(std::string other) const { return changed(*this, &Parameter::excludes, std::move(other)); }
Parameter Parameter::positive() const { return changed(*this, &Parameter::above, 0.0); }
Parameter Parameter::fromZero() const { return changed(*this, &Parameter::above, kFromZero); }
Parameter Parameter::upTo(double most) const { return changed(*this, &Parameter::atMost, most); }
Parameter Parameter::needed() const { return changed(*this, &Parameter::required, true); }
Parameter Parameter::orOneForAll() const { return changed(*this, &Parameter::oneForAll, true); }
Parameter Parameter::repeated() const { return changed(*this, &Parameter::repeats, true); }
// clang-format on

Parameter flagOption(std::string name, std::string help) {
    return {std::move(name), Kind::Flag, "", std::move(help)};
}

Parameter integerOption(std::string name, double least, double most, std::string help) {
    return {std::move(name), Kind::Integer, "N", std::move(help), "", least - 1, most};
}

Parameter numberOption(std::string name, std::string valueName, std::string help) {
    return {std::move(name), Kind::Number, std::move(valueName), std::move(help)};
}

Parameter numbersOption(std::string name, std::string valueName, std::string help) {
    return {std::move(name), Kind::Numbers, std::move(valueName), std::move(help)};
}

Parameter choiceOption(std::string name, std::vector<std::string> choices, std::string help) {
    return {.name = std::move(name),
            .kind = Kind::Choice,
            .help = std::move(help),
            .choices = std::move(choices)};
}

Parameter textOption(std::string name, std::string valueName, std::string help) {
    return {std::move(name), Kind::Text, std::move(valueName), std::move(help)};
}

Arguments::Arguments(const std::vector<Parameter>& parameters, const OptionTexts& given) {
    std::vector<std::string> names;
    for (const Parameter& parameter : parameters) {
        names.push_back(parameter.name);
        Value& value = values_[parameter.name];
        const auto found = given.find(parameter.name);
        if (found == given.end()) {
            if (parameter.required) {
                throw InvalidArgument(fmt::format("--{} {}{} is needed", parameter.name, parameter.valueName,
                                                  fmt::join(parameter.choices, "|")));
            }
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

Arguments Arguments::with(const std::string& name, Value value) const {
    Arguments changed = *this;
    changed.values_.at(name) = std::move(value);
    return changed;
}

std::vector<Vec3> Arguments::vectors(const std::string& name) const {
    const std::vector<double> all = numbers(name);
    std::vector<Vec3> triples;
    for (size_t i = 0; i + 2 < all.size(); i += 3) triples.emplace_back(&all[i]);
    return triples;
}

std::optional<Bounds> Arguments::box(const std::string& name) const {
    const std::vector<Vec3> corners = vectors(name);
    return corners.empty() ? std::nullopt : std::optional(Bounds(corners[0]).extend(corners[1]));
}

std::vector<std::string> Arguments::lines(const std::string& name) const {
    std::vector<std::string> all;
    const std::string whole = text(name);
    for (std::string_view rest = whole; !rest.empty();) all.emplace_back(takeLine(rest));
    return all;
}

std::vector<std::pair<std::string, std::string>> Arguments::pairs(const std::string& name,
                                                                  std::string_view example) const {
    std::vector<std::pair<std::string, std::string>> all;
    for (const std::string& line : lines(name)) {
        const size_t equals = line.find('=');
        if (equals == std::string::npos)
            throw InvalidArgument(
                fmt::format("--{} must be like {}, not '{}'", name, example, excerpt(line)));
        all.emplace_back(line.substr(0, equals), line.substr(equals + 1));
    }
    return all;
}

std::optional<Vec3> Arguments::vector(const std::string& name) const {
    const std::vector<Vec3> triples = vectors(name);
    return triples.empty() ? std::nullopt : std::optional(triples[0]);
}

}  // namespace vdbtools::ops
