#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace vdbtools {

inline bool isSpace(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

inline std::string_view trim(std::string_view text) {
    while (!text.empty() && isSpace(text.front())) text.remove_prefix(1);
    while (!text.empty() && isSpace(text.back())) text.remove_suffix(1);
    return text;
}

/// Changes ASCII letters only.
std::string lowerCase(std::string_view text);

/// In lower case, with its dot.
inline std::string extensionOf(const std::filesystem::path& path) {
    return lowerCase(path.extension().string());
}

/// A piece of a file, shortened and made safe to quote in a one-line message.
std::string excerpt(std::string_view text);

/// "1 point", "2 points".
std::string counted(std::size_t count, std::string_view noun);

/// "0.53 %", "100 %".
std::string percent(double share);

/// "; did you mean 'x'?" if one of `known` is close to `typed`, or else nothing.
std::string suggestion(std::string_view typed, const std::vector<std::string>& known);

}  // namespace vdbtools
