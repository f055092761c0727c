#include "ops/recipe/document.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <set>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {
namespace {

class YamlCopier {
public:
    explicit YamlCopier(const Document& document) : document_(document) {}

    /// Aliases can make a small file a huge or an endless tree.
    YamlNode copy(const YAML::Node& from, int line, int depth) {
        constexpr int kDeepest = 200;
        constexpr size_t kMostNodes = 1'000'000;
        YamlNode node{.line = line};
        if (depth > kDeepest || ++count_ > kMostNodes)
            document_.fail(node, fmt::format("it has more than {} values, or is nested more than {} deep",
                                             kMostNodes, kDeepest));
        if (from.IsScalar()) return {YamlNode::Type::Text, line, {}, from.Scalar(), from.Tag() == "!"};
        if (from.IsMap()) copyMap(from, depth, node);
        if (!from.IsSequence()) return node;
        node.type = YamlNode::Type::List;
        for (const YAML::Node& item : from) node.items.push_back(copy(item, item.Mark().line + 1, depth + 1));
        return node;
    }

private:
    void copyMap(const YAML::Node& from, int depth, YamlNode& map) {
        map.type = YamlNode::Type::Map;
        std::set<std::string> keys;
        YamlNode merged;
        for (const auto& entry : from) {
            YamlNode value = copy(entry.second, entry.first.Mark().line + 1, depth + 1);
            if (!entry.first.IsScalar()) document_.fail(value, "a key must be a plain name");
            value.key = entry.first.Scalar();
            if (!keys.insert(value.key).second)
                document_.fail(value, fmt::format("'{}' is given twice", excerpt(value.key)));
            (value.key == "<<" ? merged : map.items.emplace_back()) = std::move(value);
        }
        for (const YamlNode* other : merged.each()) {
            if (other->type != YamlNode::Type::Map) document_.fail(merged, "only maps can be merged");
            std::ranges::copy_if(other->items, std::back_inserter(map.items),
                                 [&](const YamlNode& item) { return keys.insert(item.key).second; });
        }
    }

    const Document& document_;
    size_t count_ = 0;
};

}  // namespace

const YamlNode* YamlNode::find(std::string_view name) const {
    const auto found = std::ranges::find(items, name, &YamlNode::key);
    return type == Type::Map && found != items.end() ? &*found : nullptr;
}

std::vector<const YamlNode*> YamlNode::each() const {
    if (type == Type::Text || type == Type::Map) return {this};
    std::vector<const YamlNode*> all(items.size());
    std::ranges::transform(items, all.begin(), [](const YamlNode& item) { return &item; });
    return all;
}

Document::Document(const std::filesystem::path& path, const Context& context) {
    const InputFile file(path, context);
    path_ = file.path();
    if (file.bytes().size() > size_t{16} << 20) file.fail("it is too large for a recipe");
    // The parser reads UTF-16 itself, and keeps letters beyond ASCII.
    const bool wide = file.bytes().find('\0') != std::string::npos;
    const std::string text(wide ? file.bytes() : file.text());
    if (file.text().find('\0') != std::string::npos) file.fail("it is no recipe, which is YAML text");
    try {
        std::istringstream stream(text);
        top_ = YamlCopier(*this).copy(YAML::Load(stream), 1, 0);
    } catch (const YAML::Exception& error) {
        const auto has = [&](std::string_view part) { return text.find(part) != std::string::npos; };
        const std::string_view hint = error.msg.find("flow") != std::string::npos && has("${")
                                          ? "; within [ ] or { }, put ${name} in quotes"
                                      : has("\n\t") || has("\xC2\xA0")
                                          ? "; YAML needs plain spaces, not tabs or no-break spaces"
                                          : "";
        fail({.line = error.mark.line + 1}, fmt::format("it is not valid YAML: {}{}", error.msg, hint));
    }
}

std::string Document::placeOf(const YamlNode& node) const {
    return fmt::format("{}: line {}", path_.string(), node.line);
}

void Document::fail(const YamlNode& node, std::string_view cause) const {
    throw BadInput(fmt::format("{}: {}", placeOf(node), cause));
}

}  // namespace vdbtools::ops
