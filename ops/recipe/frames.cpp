#include "ops/recipe/frames.h"

#include <fmt/format.h>

#include <charconv>
#include <set>

#include "vdbtools/core/text.h"

namespace vdbtools::ops {

std::optional<int> takeInteger(std::string_view& text) {
    int number = 0;
    text = trim(text);
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    text = trim({end, text.end()});
    return error == std::errc() ? std::optional(number) : std::nullopt;
}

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

std::string faultOfFrames(std::string_view range, size_t items) {
    if (items == 0)
        return fmt::format("frames must be like 1-100, 1-100x5 or 1,5,10-12, not '{}'", excerpt(range));
    return items > kMostItems ? fmt::format("frames make a batch of more than {} items", kMostItems) : "";
}

std::string paddedNumber(std::string number, int width) {
    return number.insert(number.starts_with('-') ? 1 : 0,
                         std::max<std::ptrdiff_t>(0, width - std::ssize(number)), '0');
}

std::string nameAtFrame(std::string name, int frame, size_t leastHashes) {
    const auto put = [&](size_t start, size_t end, size_t width) {
        name.replace(start, end - start, paddedNumber(std::to_string(frame), static_cast<int>(width)));
    };
    const std::string given = name;
    for (size_t start = name.find('$'); start != std::string::npos; start = name.find('$', start + 1)) {
        const bool braced = name[start + 1] == '{';
        size_t end = start + (braced ? 2 : 1);
        if (name[end++] != 'F') continue;
        const int width = std::isdigit(static_cast<unsigned char>(name[end])) != 0 ? name[end++] - '0' : 0;
        if (braced ? name[end++] == '}' : std::isupper(static_cast<unsigned char>(name[end])) == 0)
            put(start, end, width);
    }
    const size_t end = name.rfind('#') + 1;
    const size_t start = end == 0 ? 0 : name.find_last_not_of('#', end - 1) + 1;
    if (name == given && end > 0 && end - start >= leastHashes) put(start, end, end - start);
    return name;
}

}  // namespace vdbtools::ops
