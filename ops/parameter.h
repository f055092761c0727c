#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace vdbtools::ops {

enum class Kind { Flag, Integer, Number, Choice, Text };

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
};

/// Checked values for a list of parameters. Each getter gives the default if no value was given.
class Arguments {
public:
    /// `given` has values as typed, by name; a flag's is "true" or "false".
    /// @throws InvalidArgument
    Arguments(const std::vector<Parameter>& parameters, const std::map<std::string, std::string>& given);

    bool flag(const std::string& name) const { return get<bool>(name).value_or(false); }
    std::optional<int> integer(const std::string& name) const { return get<int>(name); }
    std::optional<double> number(const std::string& name) const { return get<double>(name); }
    std::string text(const std::string& name) const { return get<std::string>(name).value_or(""); }

    /// A choice's position in its list, as an enumeration in the same order.
    template <class Enum>
    Enum choice(const std::string& name) const {
        return static_cast<Enum>(get<int>(name).value_or(0));
    }

    using Value = std::variant<std::monostate, bool, int, double, std::string>;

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
