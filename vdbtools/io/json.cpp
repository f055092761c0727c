#include "vdbtools/io/json.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

using Json = nlohmann::json;

/// Finds the faults that the parser would let pass, or name no line for.
class JsonCheck final : public nlohmann::json_sax<Json> {
public:
    JsonCheck(const InputFile& file, int deepest) : file_(file), deepest_(deepest) {}

    bool null() override { return item(); }
    bool boolean(bool /*value*/) override { return item(); }
    bool number_integer(number_integer_t /*value*/) override { return item(); }
    bool number_unsigned(number_unsigned_t /*value*/) override { return item(); }
    bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return item(); }
    bool string(string_t& /*value*/) override { return item(); }
    bool binary(binary_t& /*value*/) override { return item(); }
    bool start_object(size_t /*size*/) override { return enter(); }
    bool start_array(size_t /*size*/) override { return enter(); }
    bool end_object() override { return leave(); }
    bool end_array() override { return leave(); }

    bool key(string_t& key) override {
        levels_.back().key = key;
        if (!levels_.back().keys.insert(key).second) file_.fail(place() + ": this key is given twice");
        return true;
    }

    bool parse_error(size_t position, const std::string& /*token*/, const Json::exception& error) override {
        // "[id] parse error at line 1, column 2: syntax error while parsing value - cause; last read: '...'"
        std::string_view cause = error.what();
        const size_t dash = cause.find(" - ");
        cause.remove_prefix(dash != std::string::npos ? dash + 3 : cause.find("] ") + 2);
        cause = cause.substr(0, std::min(cause.find("; last read"), cause.find(" parsing '")));
        const std::string_view text = file_.text();
        file_.failAt(text.substr(std::min(std::max<size_t>(position, 1) - 1, text.size())),
                     fmt::format("it is not valid JSON: {}", cause));
    }

private:
    struct Level {
        std::set<std::string> keys;
        std::string key;
        size_t items = 0;
    };

    bool item() {
        if (!levels_.empty()) ++levels_.back().items;
        return true;
    }

    bool enter() {
        item();
        if (std::ssize(levels_) == deepest_)
            file_.fail(fmt::format("it is nested more than {} brackets deep", deepest_));
        levels_.emplace_back();
        return true;
    }

    bool leave() {
        levels_.pop_back();
        return true;
    }

    std::string place() const {
        std::string path;
        for (const Level& level : levels_)
            path += level.keys.empty() ? fmt::format("[{}]", level.items - 1)
                                       : fmt::format("{}{}", path.empty() ? "" : ".", excerpt(level.key));
        return path;
    }

    const InputFile& file_;
    int deepest_;
    std::vector<Level> levels_;
};

}  // namespace

Json parseJson(const InputFile& file, int deepest) {
    const std::string_view text = file.text();
    JsonCheck check(file, deepest);
    Json parsed;
    // If both fail, the first one's error counts.
    forEach(2, text.size() > 1 << 16 ? 1 : 2, [&](size_t pass) {
        if (pass == 0)
            Json::sax_parse(text.begin(), text.end(), &check, Json::input_format_t::json, true, true);
        if (pass == 1) parsed = Json::parse(text.begin(), text.end(), nullptr, true, true);
    });
    return parsed;
}

void requireFileFor(std::string_view noun, const std::string& name, const std::vector<std::string>& known) {
    std::error_code ignored;
    if (name.find_first_of("./") != std::string::npos || std::filesystem::is_regular_file(name, ignored))
        return;
    throw InvalidArgument(fmt::format("the {} must be one of {} or a JSON file, not '{}'{}", noun,
                                      fmt::join(known, ", "), name, suggestion(name, known)));
}

void JsonValue::fail(std::string_view cause) const {
    constexpr size_t kEnd = 100;
    const std::string place = place_.size() > 2 * kEnd ? fmt::format("{}...{}", place_.substr(0, kEnd),
                                                                     place_.substr(place_.size() - kEnd))
                                                       : place_;
    file_->fail(place.empty() ? std::string(cause) : fmt::format("{}: {}", place, cause));
}

void JsonValue::failAsNot(std::string_view wanted) const {
    const std::string found = value_->is_object() ? "an object"
                              : isList()          ? fmt::format("a list of {}", value_->size())
                                                  : excerpt(value_->dump());
    fail(fmt::format("it must be {}, not {}", wanted, found));
}

std::vector<std::string> JsonValue::keys() const {
    if (!value_->is_object()) failAsNot("an object, in { }");
    std::vector<std::string> keys;
    for (const auto& entry : value_->items()) keys.push_back(entry.key());
    return keys;
}

void JsonValue::allowOnly(const std::vector<std::string>& known) const {
    for (const std::string& key : keys()) {
        if (std::ranges::count(known, key) > 0) continue;
        const std::string hint = suggestion(key, known);
        JsonValue(*value_, *file_, placeOf(excerpt(key)))
            .fail("there is no such key" +
                  (hint.empty() ? fmt::format(" here, only {}", fmt::join(known, ", ")) : hint));
    }
}

JsonValue JsonValue::operator[](const std::string& key) const {
    if (!value_->is_object()) failAsNot("an object, in { }");
    if (!has(key)) JsonValue(*value_, *file_, placeOf(key)).fail("it is missing");
    return {value_->at(key), *file_, placeOf(excerpt(key))};
}

std::vector<JsonValue> JsonValue::items() const {
    if (!isList()) failAsNot("a list, in [ ]");
    std::vector<JsonValue> items;
    items.reserve(value_->size());
    for (const Json& item : *value_)
        items.emplace_back(item, *file_, fmt::format("{}[{}]", place_, items.size()));
    return items;
}

void JsonValue::requireFirstVersion(std::string_view files) const {
    if (has("version") && (*this)["version"].number() != 1)
        (*this)["version"].fail(fmt::format("this vdbtools reads {} of version 1 only", files));
}

bool JsonValue::flag() const {
    if (!value_->is_boolean()) failAsNot("true or false");
    return value_->get<bool>();
}

std::string JsonValue::text() const {
    if (!value_->is_string()) failAsNot("text, in quotes");
    return value_->get<std::string>();
}

double JsonValue::number() const {
    if (!value_->is_number()) failAsNot("a number");
    if (!(std::abs(value_->get<double>()) <= 1e15)) failAsNot("from -1e15 to 1e15");
    return value_->get<double>();
}

double JsonValue::positive() const {
    if (!(number() > 0)) failAsNot("positive");
    if (number() < 1e-15) failAsNot("at least 1e-15");
    return number();
}

double JsonValue::notNegative() const {
    if (number() < 0) failAsNot("zero or more");
    return number();
}

int JsonValue::whole(int least, int most) const {
    const double value = number();
    if (value < least || value > most || value != std::floor(value))
        failAsNot(fmt::format("a whole number from {} to {}", least, most));
    return static_cast<int>(value);
}

Vec3 JsonValue::vector(double (JsonValue::*read)() const, bool oneForAll) const {
    if (oneForAll && value_->is_number()) return Vec3::Constant((this->*read)());
    if (!isList() || value_->size() != 3)
        failAsNot(oneForAll ? "a number, or a list of three" : "a list of three numbers");
    const auto at = [&](char digit) {
        return (JsonValue((*value_)[digit - '0'], *file_, place_ + '[' + digit + ']').*read)();
    };
    return {at('0'), at('1'), at('2')};
}

Vec3 JsonValue::direction() const {
    const Vec3 given = vector();
    if (!(given.norm() > 0)) fail("it must not be zero");
    return given.normalized();
}

}  // namespace vdbtools
