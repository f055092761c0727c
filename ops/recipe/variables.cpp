#include "ops/recipe/variables.h"

#include <fmt/format.h>
#include <glob.h>

#include <set>

#include "ops/recipe/frames.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {
namespace {

bool isNameLetter(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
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
    if (value == nullptr && frame_ && namesSequence("${" + name + "}"))
        return {nameAtFrame("${" + name + "}", *frame_)};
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
        const bool shifted = braced && (rest.starts_with('+') || rest.starts_with('-'));
        const std::optional<int> shift =
            shifted ? takeInteger(rest = rest.substr(rest.starts_with('+') ? 1 : 0)) : 0;
        int width = 0;
        if (braced && rest.starts_with(':')) width = takeInteger(rest = rest.substr(1)).value_or(-1);
        if (name.empty() || !shift || width < 0 || width > 20 || (braced && !rest.starts_with('}')))
            recipe_->fail(node,
                          "a variable is written $name, ${name} or ${frame:4}, a later frame ${frame+1}, and "
                          "a dollar $$");
        rest.remove_prefix(braced ? 1 : 0);
        Expansion value = valueOf(name, node, depth);
        if (shifted) {
            std::string_view digits = value.text;
            const std::optional<int> number = takeInteger(digits);
            if (!number || !digits.empty())
                recipe_->fail(node, fmt::format("'{}' is no whole number to add to", name));
            value.text = std::to_string(std::int64_t{*number} + shift.value_or(0));
        }
        value.text = paddedNumber(std::move(value.text), width);
        if (result.text.empty()) result.fromHere = value.fromHere;
        result.text += value.text;
    }
    return result;
}

std::filesystem::path Variables::pathOf(const Expansion& value) const {
    // A single # is more likely part of a name.
    const std::string name = frame_ ? nameAtFrame(value.text, *frame_, /*leastHashes=*/2) : value.text;
    return value.fromHere ? std::filesystem::path(name) : recipe_->path().parent_path() / name;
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
    if (const std::string cause = faultOfFrames(range, numbers.size() * items.size()); !cause.empty())
        frames.empty() ? recipe_->fail(*own, cause) : throw InvalidArgument("--" + cause);
    std::vector<Variables> all;
    for (const Variables& item : items) {
        for (const int frame : numbers) {
            Variables& one = all.emplace_back(item);
            one.fixed_["frame"] = {std::to_string(frame)};
            one.frame_ = frame;
            one.item_ += fmt::format("{}frame {}", one.item_.empty() ? "" : ", ", frame);
        }
    }
    return all;
}

}  // namespace vdbtools::ops
