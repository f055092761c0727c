#pragma once

// A recipe's variables, and the frames and files of its batch.

#include <map>
#include <optional>

#include "ops/recipe/document.h"

namespace vdbtools::ops {

struct Expansion {
    std::string text;
    bool fromHere = false;  ///< As a path, it starts in the working folder, and not in the recipe's.
};

class Variables {
public:
    /// `set` has the values that replace the recipe's.
    /// @throws InvalidArgument if it has none of such a name; BadInput.
    Variables(const Document& recipe, const std::map<std::string, std::string>& set);

    /// A text, or a list of them with commas between, with $name, ${name}, ${name+1} and ${name:width} filled
    /// in.
    /// @throws BadInput
    Expansion expand(const YamlNode& node) const;

    std::filesystem::path pathOf(const Expansion& value) const;

    /// A copy for each item of the batch, or one if there is none. `frames` may replace the recipe's.
    std::vector<Variables> batch(const std::string& frames) const;

    /// Such as "frame 7"; empty outside a batch.
    const std::string& item() const { return item_; }

    std::optional<int> frame() const { return frame_; }

    /// The batch's file, or nothing.
    std::string file() const { return fixed_.contains("file") ? fixed_.at("file").text : ""; }

private:
    Expansion expand(const YamlNode& node, int depth) const;
    Expansion valueOf(const std::string& name, const YamlNode& use, int depth) const;
    std::vector<std::string> filesOf(const YamlNode& patterns) const;

    const Document* recipe_;
    const YamlNode* declared_;
    std::map<std::string, Expansion> fixed_;
    std::string item_;
    std::optional<int> frame_;
};

}  // namespace vdbtools::ops
