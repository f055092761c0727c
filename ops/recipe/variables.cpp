#include "ops/recipe/variables.h"

#include <fmt/format.h>
#include <glob.h>

#include <charconv>
#include <optional>
#include <set>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {
namespace {

constexpr size_t kMostItems = 100'000;

bool isNameLetter(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

std::optional<int> takeInteger(std::string_view& text) {
    int number = 0;
    text = trim(text);
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    text = trim({end, text.end()});
    return error == std::errc() ? std::optional(number) : std::nullopt;
}

/// Such as "1-100", "1-100x5" or "1,5,10-12". None if it is not like those.
std::vector<int> parseFrames(std::string_view text) {
    const auto takeSign = [&](char sign) {
        const bool found = text.starts_with(sign);
        text.remove_prefix(found ? 1 : 0);
        return found;
    };
    std::set<int> frames;
    do {
        const std::optional<int> first = takeInteger(text);
        const std::optional<int> last = takeSign('-') ? takeInteger(text) : first;
        const std::optional<int> step = takeSign('x') ? takeInteger(text) : 1;
        if (!first || !last || *last < *first || step.value_or(0) < 1) return {};
        for (std::int64_t frame = *first; frame <= *last && frames.size() <= kMostItems; frame += *step)
            frames.insert(frame);
    } while (takeSign(','));
    return text.empty() ? std::vector(frames.begin(), frames.end()) : std::vector<int>();
}

std::string escapedForGlob(const std::string& path) {
    std::string escaped;
    for (const char c : path)
        escaped +=
            std::string_view("*?[\\").find(c) != std::string::npos ? std::string{'\\', c} : std::string{c};
    return escaped;
}

}  // namespace

Variables::Variables(const Document& recipe, const std::map<std::string, std::string>& set)
    : recipe_(&recipe), declared_(recipe.top().find("variables")) {
    static const YamlNode none;
    if (declared_ == nullptr) declared_ = &none;
    if (declared_->type == YamlNode::Type::Text || declared_->type == YamlNode::Type::List)
        recipe.fail(*declared_, "variables must be a map of names and values");
    std::vector<std::string> names;
    for (const YamlNode& variable : declared_->items) {
        const std::string& name = names.emplace_back(variable.key);
        if (!std::ranges::all_of(name, isNameLetter))
            recipe.fail(variable, "a variable's name may have only letters, digits and _");
        if ((name == "frame" && recipe.top().find("frames") != nullptr) ||
            ((name == "file" || name == "stem") && recipe.top().find("files") != nullptr))
            recipe.fail(variable, fmt::format("the batch sets '{}' itself", name));
    }
    for (const auto& [name, value] : set) {
        if (declared_->find(name) == nullptr)
            throw InvalidArgument(fmt::format("{} has no variable '{}'{}", recipe.path().string(),
                                              excerpt(name), suggestion(name, names)));
        fixed_[name] = {value, true};
    }
}

Expansion Variables::valueOf(const std::string& name, const YamlNode& use, int depth) const {
    if (fixed_.contains(name)) return fixed_.at(name);
    const YamlNode* value = declared_->find(name);
    if (value == nullptr) {
        std::vector<std::string> names;
        for (const YamlNode& variable : declared_->items) names.push_back(variable.key);
        for (const auto& [known, text] : fixed_) names.push_back(known);
        recipe_->fail(use,
                      fmt::format("there is no variable '{}'{}", excerpt(name),
                                  name == "frame" ? ", since no frames are given" : suggestion(name, names)));
    }
    if (value->type == YamlNode::Type::Nothing)
        recipe_->fail(*value, fmt::format("'{0}' has no value; give it one with --set {0}=VALUE", name));
    if (depth > 8)
        recipe_->fail(*value, fmt::format("'{}' refers to itself, or through too many others", name));
    return expand(*value, depth + 1);
}

Expansion Variables::expand(const YamlNode& node) const {
    return expand(node, 0);
}

Expansion Variables::expand(const YamlNode& node, int depth) const {
    constexpr size_t kLongest = 1 << 16;
    if (node.type == YamlNode::Type::Nothing || node.type == YamlNode::Type::Map)
        recipe_->fail(node, "a value is needed here");
    Expansion result;
    for (const YamlNode& item : node.items)
        result.text.append(&item == node.items.data() ? "" : ",").append(expand(item, depth).text);
    for (std::string_view rest = node.text; !rest.empty();) {
        if (result.text.size() > kLongest) recipe_->fail(node, "this value is too long");
        const size_t plain = rest.starts_with("$$") ? 1 : std::min(rest.find('$'), rest.size());
        result.text += rest.substr(0, plain);
        rest.remove_prefix(rest.starts_with("$$") ? 2 : plain);
        if (plain > 0) continue;

        const bool braced = rest.starts_with("${");
        rest.remove_prefix(braced ? 2 : 1);
        const std::string name(rest.begin(), std::ranges::find_if_not(rest, isNameLetter));
        rest.remove_prefix(name.size());
        int width = 0;
        if (braced && rest.starts_with(':')) width = takeInteger(rest = rest.substr(1)).value_or(-1);
        if (name.empty() || width < 0 || width > 20 || (braced && !rest.starts_with('}')))
            recipe_->fail(node, "a variable is written $name, ${name} or ${frame:4}, and a dollar $$");
        rest.remove_prefix(braced ? 1 : 0);
        Expansion value = valueOf(name, node, depth);
        value.text.insert(value.text.starts_with('-') ? 1 : 0,
                          std::max<std::ptrdiff_t>(0, width - std::ssize(value.text)), '0');
        if (result.text.empty()) result.fromHere = value.fromHere;
        result.text += value.text;
    }
    return result;
}

std::filesystem::path Variables::pathOf(const Expansion& value) const {
    return value.fromHere ? std::filesystem::path(value.text) : recipe_->path().parent_path() / value.text;
}

std::vector<std::string> Variables::filesOf(const YamlNode& patterns) const {
    std::set<std::string> files;
    for (const YamlNode* node : patterns.each()) {
        const Expansion pattern = expand(*node);
        const std::filesystem::path folder =
            escapedForGlob(pattern.fromHere ? "" : recipe_->path().parent_path());
        glob_t found{};
        const bool any = glob((folder / pattern.text).c_str(), 0, nullptr, &found) == 0;
        files.insert(found.gl_pathv, found.gl_pathv + found.gl_pathc);
        globfree(&found);
        if (!any) recipe_->fail(*node, fmt::format("no file matches {}", pathOf(pattern).string()));
    }
    if (files.empty()) recipe_->fail(patterns, "files needs a pattern, such as scans/*.ply");
    return {files.begin(), files.end()};
}

std::vector<Variables> Variables::batch(const std::string& frames) const {
    std::vector<Variables> items;
    if (const YamlNode* patterns = recipe_->top().find("files")) {
        for (const std::string& file : filesOf(*patterns)) {
            Variables& item = items.emplace_back(*this);
            item.fixed_["file"] = {file, true};
            item.fixed_["stem"] = {std::filesystem::path(file).stem()};
            item.item_ = file;
        }
    } else {
        items.push_back(*this);
    }
    const YamlNode* own = recipe_->top().find("frames");
    if (frames.empty() && own == nullptr) return items;
    const std::string range = frames.empty() ? expand(*own).text : frames;
    const std::vector<int> numbers = parseFrames(range);
    if (numbers.empty() || numbers.size() * items.size() > kMostItems) {
        const std::string cause =
            numbers.empty()
                ? fmt::format("frames must be like 1-100, 1-100x5 or 1,5,10-12, not '{}'", excerpt(range))
                : fmt::format("frames make a batch of more than {} items", kMostItems);
        frames.empty() ? recipe_->fail(*own, cause) : throw InvalidArgument("--" + cause);
    }
    std::vector<Variables> all;
    for (const Variables& item : items) {
        for (const int frame : numbers) {
            Variables& one = all.emplace_back(item);
            one.fixed_["frame"] = {std::to_string(frame)};
            one.item_ += fmt::format("{}frame {}", one.item_.empty() ? "" : ", ", frame);
        }
    }
    return all;
}

}  // namespace vdbtools::ops
