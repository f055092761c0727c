#pragma once

// JSON files, with errors that name the place of a value.

#include <nlohmann/json.hpp>

#include "vdbtools/core/geometry.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

/// Comments are allowed, and repeated keys are not.
/// @throws BadInput, with the line.
nlohmann::json parseJson(const InputFile& file, int deepest);

/// For what may be a `known` name or a JSON file, and is no such name.
/// @throws InvalidArgument if it looks like a mistyped one.
void requireFileFor(std::string_view noun, const std::string& name, const std::vector<std::string>& known);

/// A value, and the way to it, such as `children[2].radius`. Each accessor throws BadInput "FILE: PLACE:
/// cause".
class JsonValue {
public:
    JsonValue(const nlohmann::json& value, const InputFile& file, std::string place = {})
        : value_(&value), file_(&file), place_(std::move(place)) {}

    const std::string& place() const { return place_; }
    [[noreturn]] void fail(std::string_view cause) const;

    bool isList() const { return value_->is_array(); }
    bool has(const std::string& key) const { return value_->contains(key); }
    std::vector<std::string> keys() const;

    /// Refuses any other key, and suggests the nearest.
    void allowOnly(const std::vector<std::string>& known) const;

    JsonValue operator[](const std::string& key) const;
    std::vector<JsonValue> items() const;

    /// Refuses a "version" other than 1. `files` says what they are, such as "scenes".
    void requireFirstVersion(std::string_view files) const;

    bool flag() const;
    std::string text() const;
    double number() const;
    double positive() const;
    double notNegative() const;

    /// Of a key that may be missing.
    double lengthOrZero(const std::string& key) const { return has(key) ? (*this)[key].notNegative() : 0; }

    /// Whole, and from 1 to `most`.
    int count(int most) const { return whole(1, most); }
    int whole(int least, int most) const;

    /// Each is read by `read`. If `oneForAll`, a single number stands for three.
    Vec3 vector(double (JsonValue::*read)() const = &JsonValue::number, bool oneForAll = false) const;

    /// Any length but zero.
    Vec3 direction() const;

private:
    [[noreturn]] void failAsNot(std::string_view wanted) const;
    std::string placeOf(const std::string& key) const { return place_.empty() ? key : place_ + "." + key; }

    const nlohmann::json* value_;
    const InputFile* file_;
    std::string place_;
};

}  // namespace vdbtools
