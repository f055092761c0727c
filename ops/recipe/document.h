#pragma once

// A YAML file as a plain tree, with errors that name the line.

#include <vector>

#include "vdbtools/platform/input_file.h"

namespace vdbtools::ops {

struct YamlNode {
    enum class Type { Nothing, Text, List, Map };

    Type type = Type::Nothing;
    int line = 1;
    std::string key{};  ///< If it is in a map.
    std::string text{};
    bool quoted = false;
    std::vector<YamlNode> items{};

    /// The value of a key, or null.
    const YamlNode* find(std::string_view name) const;

    /// A list's items, or else the node itself.
    std::vector<const YamlNode*> each() const;
};

class Document {
public:
    /// Anchors, aliases and merge keys are followed, and repeated keys are refused.
    /// @throws BadInput; IoError
    Document(const std::filesystem::path& path, const Context& context);

    const std::filesystem::path& path() const { return path_; }
    const YamlNode& top() const { return top_; }

    /// "FILE: line N".
    std::string placeOf(const YamlNode& node) const;

    /// @throws BadInput "FILE: line N: cause"
    [[noreturn]] void fail(const YamlNode& node, std::string_view cause) const;

private:
    std::filesystem::path path_;
    YamlNode top_;
};

}  // namespace vdbtools::ops
