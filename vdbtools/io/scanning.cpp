#include "vdbtools/io/scanning.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <cmath>

namespace vdbtools {

std::optional<std::string> detail::withoutThousands(std::string_view word, std::string_view mark) {
    const auto digitsIn = [](std::string_view text) {
        return std::min(text.size(), text.find_first_not_of("0123456789"));
    };
    const size_t sign = word.starts_with('-') ? 1 : 0;
    const size_t leading = digitsIn(word.substr(sign));
    if (leading < 1 || leading > 3 || word[sign] == '0' || sign + leading == word.size()) return std::nullopt;
    std::string plain(word.substr(0, sign + leading));
    for (word.remove_prefix(plain.size()); !word.empty(); word.remove_prefix(mark.size() + 3)) {
        if (!word.starts_with(mark) || digitsIn(word.substr(mark.size())) != 3) return std::nullopt;
        plain += word.substr(mark.size(), 3);
    }
    return plain;
}

std::optional<double> parseNumber(std::string_view word) {
    if (word.starts_with('+')) word.remove_prefix(1);
    const char* end = word.data() + word.size();
    double number = 0;
    for (const char point : {'.', ','}) {
        const fast_float::parse_options options(fast_float::chars_format::general, point);
        const auto parsed = fast_float::from_chars_advanced(word.data(), end, number, options);
        if (parsed.ptr == end && parsed.ec != std::errc::invalid_argument) return number;
    }
    constexpr std::string_view kUnicodeMinus = "\xE2\x88\x92";
    if (word.starts_with(kUnicodeMinus))
        return parseNumber(fmt::format("-{}", word.substr(kUnicodeMinus.size())));
    // With both signs, the last is the decimal one.
    if (const size_t last = word.find_last_of(".,"); last != std::string::npos) {
        for (const std::string_view mark :
             {word[last] == '.' ? "," : ".", "'", " ", "\xC2\xA0", "\xE2\x80\xAF"}) {
            if (const std::optional<std::string> whole = detail::withoutThousands(word.substr(0, last), mark))
                return parseNumber(*whole + std::string(word.substr(last)));
        }
    }
    const std::string lower = lowerCase(word);
    const bool windowsNan = lower.starts_with("1.#") || lower.starts_with("-1.#");
    if (windowsNan || lower == "na" || lower == "n/a" || isSpreadsheetError(word) || lower == "null")
        return std::nan("");
    return std::nullopt;
}

double takeNumber(const InputFile& file, std::string_view& line) {
    const std::string_view word = takeWord(line);
    if (word.empty()) file.failAt(word, "a number is missing");
    const std::optional<double> number = parseNumber(word);
    if (!number) file.failAt(word, fmt::format("'{}' is not a number", excerpt(word)));
    return *number;
}

size_t takeCount(const InputFile& file, std::string_view& line) {
    const double count = takeNumber(file, line);
    if (!(count >= 0 && count < 1e19 && count == std::floor(count))) {
        file.failAt(line, fmt::format("{} is not a count", count));
    }
    return static_cast<size_t>(count);
}

std::vector<std::string_view> splitAtLines(std::string_view text) {
    constexpr size_t kPieceBytes = size_t{1} << 18;
    std::vector<std::string_view> pieces;
    // A backslash joins the next line to its own.
    const auto continuesAt = [&](size_t end) {
        const size_t start = text.rfind('\n', end - 1) + 1;
        return withoutComment(text.substr(start, end - start)).ends_with('\\');
    };
    while (!text.empty()) {
        size_t end = text.find('\n', kPieceBytes);
        while (end != std::string::npos && continuesAt(end)) end = text.find('\n', end + 1);
        pieces.push_back(text.substr(0, end));
        text.remove_prefix(std::min(text.size(), pieces.back().size() + 1));
    }
    return pieces;
}

NumberRows parseNumberRows(const InputFile& file, std::string_view text) {
    auto parts = parseInParallel<NumberRows>(file, text, [&](std::string_view piece) {
        NumberRows part;
        while (!piece.empty()) {
            std::string_view line = withoutComment(takeLine(piece));
            if (line.empty() || line.starts_with("comment") || line == "\x1A") continue;
            const size_t before = part.numbers.size();
            while (!line.empty()) part.numbers.push_back(takeNumber(file, line));
            part.rowLengths.push_back(static_cast<std::uint32_t>(part.numbers.size() - before));
        }
        return part;
    });
    return {concatenateMember(parts, &NumberRows::numbers),
            concatenateMember(parts, &NumberRows::rowLengths)};
}

}  // namespace vdbtools
