#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "vdbtools/core/geometry.h"

namespace vdbtools::ops {

/// Numbers are separated by commas, as many as `valueName` has.
enum class Kind { Flag, Integer, Number, Numbers, Choice, Text };

/// As a parameter's `above`, this lets zero in.
inline constexpr double kFromZero = -std::numeric_limits<double>::min();

/// An operator's option, declared once for every front end.
struct Parameter {
    std::string name;  ///< Lower case, with hyphens.
    Kind kind = Kind::Flag;
    std::string valueName{};  ///< Stands for the value in usage lines.
    std::string help;
    std::string fallback{};  ///< The default, as it would be typed. If empty, `help` says what happens.
    double above = -std::numeric_limits<double>::infinity();  ///< Numbers must be greater than this,
    double atMost = std::numeric_limits<double>::max();       ///< and no greater than this.
    std::vector<std::string> choices{};
    std::string excludes{};  ///< A parameter that may not be given with this one.
    bool required = false;
    bool oneForAll = false;  ///< One number may stand for all of them.
    bool repeats = false;    ///< It may be given several times. Texts are then lines.

    bool namesFile() const { return valueName == "FILE"; }

    // Each gives a copy with one of the above set.

    Parameter byDefault(std::string text) const;
    Parameter insteadOf(std::string other) const;
    Parameter positive() const;
    Parameter fromZero() const;
    Parameter upTo(double most) const;
    Parameter needed() const;
    Parameter orOneForAll() const;
    Parameter repeated() const;
};

Parameter flagOption(std::string name, std::string help);
Parameter integerOption(std::string name, double least, double most, std::string help);
Parameter numberOption(std::string name, std::string valueName, std::string help);
Parameter numbersOption(std::string name, std::string valueName, std::string help);
Parameter choiceOption(std::string name, std::vector<std::string> choices, std::string help);
Parameter textOption(std::string name, std::string valueName, std::string help);

/// The key in Call::files of what stands in for a file that an option names, counted from 0.
inline std::string standInKey(const std::string& option, size_t index) {
    return index == 0 ? option : option + ' ' + std::to_string(index);
}

/// Values as typed, by name; a flag's is "true" or "false".
using OptionTexts = std::map<std::string, std::string>;

/// Checked values for a list of parameters. Each getter gives the default if no value was given.
class Arguments {
public:
    /// @throws InvalidArgument
    Arguments(const std::vector<Parameter>& parameters, const OptionTexts& given);

    bool accepts(const std::string& name) const { return values_.contains(name); }

    /// Whether it was given, or has a default.
    bool has(const std::string& name) const {
        return !std::holds_alternative<std::monostate>(values_.at(name));
    }

    bool flag(const std::string& name) const { return get<bool>(name).value_or(false); }
    std::optional<int> integer(const std::string& name) const { return get<int>(name); }
    std::optional<double> number(const std::string& name) const { return get<double>(name); }
    std::string text(const std::string& name) const { return get<std::string>(name).value_or(""); }

    /// Those of a text that repeats.
    std::vector<std::string> lines(const std::string& name) const;

    std::vector<double> numbers(const std::string& name) const {
        return get<std::vector<double>>(name).value_or(std::vector<double>());
    }

    /// Numbers in threes.
    std::vector<Vec3> vectors(const std::string& name) const;
    std::optional<Vec3> vector(const std::string& name) const;

    /// Of two corners, in any order.
    std::optional<Bounds> box(const std::string& name) const;

    /// The lines of a text that repeats, each with an equals sign, as in the `example`.
    /// @throws InvalidArgument
    std::vector<std::pair<std::string, std::string>> pairs(const std::string& name,
                                                           std::string_view example) const;

    /// A choice's position in its list, as an enumeration in the same order.
    template <class Enum>
    Enum choice(const std::string& name) const {
        return static_cast<Enum>(get<int>(name).value_or(0));
    }

    /// The positions of a choice that repeats.
    std::vector<int> choices(const std::string& name) const {
        return get<std::vector<int>>(name).value_or(std::vector<int>());
    }

    using Value =
        std::variant<std::monostate, bool, int, double, std::vector<int>, std::vector<double>, std::string>;

    /// A copy in which one has another value, or with std::monostate, none.
    Arguments with(const std::string& name, Value value) const;

private:
    template <class T>
    std::optional<T> get(const std::string& name) const {
        const Value& value = values_.at(name);
        if (std::holds_alternative<std::monostate>(value)) return std::nullopt;
        return std::get<T>(value);
    }

    std::map<std::string, Value> values_;
};

}  // namespace vdbtools::ops
