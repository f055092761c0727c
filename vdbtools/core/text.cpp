#include "vdbtools/core/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace vdbtools {
namespace {

/// Levenshtein's distance.
size_t editDistance(std::string_view a, std::string_view b) {
    std::vector<size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), size_t{0});
    for (const char letter : a) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b.size(); ++j) {
            const size_t replaced = diagonal + (letter == b[j] ? 0 : 1);
            diagonal = row[j + 1];
            row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string lowerCase(std::string_view text) {
    std::string lower(text);
    for (char& c : lower) {
        if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    }
    return lower;
}

std::string excerpt(std::string_view text) {
    constexpr size_t kLongest = 40;
    std::string safe(text.substr(0, kLongest));
    for (char& c : safe) {
        if (c < ' ' || c > '~') c = isSpace(c) ? ' ' : '?';
    }
    return text.size() > kLongest ? safe + "..." : safe;
}

std::string counted(std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string percent(double share) {
    return share < 0.1 ? fmt::format("{:.2g} %", 100 * share) : fmt::format("{:.0f} %", 100 * share);
}

std::string suggestion(std::string_view typed, const std::vector<std::string>& known) {
    const std::string lower = lowerCase(typed);
    size_t least = std::max<size_t>(2, typed.size() / 3) + 1;
    std::string hint;
    for (const std::string& name : known) {
        const bool shortened = lower.size() >= 4 && name.starts_with(lower);
        const size_t distance = shortened ? 1 : editDistance(lower, name);
        if (distance >= least) continue;
        least = distance;
        hint = fmt::format("; did you mean '{}'?", name);
    }
    return hint;
}

}  // namespace vdbtools
