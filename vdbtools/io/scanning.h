#pragma once

// What the readers of text formats share.

#include <optional>
#include <string_view>

#include "vdbtools/core/text.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

/// Cuts the first line off `text`, and returns it trimmed.
inline std::string_view takeLine(std::string_view& text) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    return trim(line);
}

/// Cuts the first word off `text`. It is empty if there is none.
inline std::string_view takeWord(std::string_view& text) {
    while (!text.empty() && isSpace(text.front())) text.remove_prefix(1);
    size_t length = 0;
    while (length < text.size() && !isSpace(text[length])) ++length;
    const std::string_view word = text.substr(0, length);
    text.remove_prefix(length);
    return word;
}

inline std::string_view withoutComment(std::string_view line) {
    return trim(line.substr(0, line.find('#')));
}

/// Such as #N/A or #DIV/0!.
inline bool isSpreadsheetError(std::string_view word) {
    return word == "#N/A" || (word.size() >= 5 && word.size() <= 8 && word[0] == '#' && word[1] >= 'A' &&
                              word[1] <= 'Z' && (word.back() == '!' || word.back() == '?'));
}

namespace detail {

/// "1200000" for "1,200,000", if that mark stands between groups of three digits, and nothing else does.
std::optional<std::string> withoutThousands(std::string_view word, std::string_view mark);

}  // namespace detail

/// The whole word as a number. A decimal comma, marks of thousands before a decimal sign, and the usual
/// spellings of NaN are accepted.
std::optional<double> parseNumber(std::string_view word);

/// Cuts the first word off `line`, a part of the file's text.
/// @throws BadInput unless it is a number.
double takeNumber(const InputFile& file, std::string_view& line);

/// The same, for a whole number that is not negative.
size_t takeCount(const InputFile& file, std::string_view& line);

/// Cuts text at line ends into pieces for parallel parsing.
std::vector<std::string_view> splitAtLines(std::string_view text);

/// One `parse(piece)` for each piece of `text`, in order.
template <class Result, class Parse>
std::vector<Result> parseInParallel(const InputFile& file, std::string_view text, const Parse& parse) {
    file.context().requireMemory(3 * static_cast<double>(text.size()), "reading " + file.path().string());
    const std::vector<std::string_view> pieces = splitAtLines(text);
    return mapChunks<Result>(pieces.size(), 1, [&](Range chunk) {
        file.context().checkCancelled();
        return parse(pieces[chunk.first]);
    });
}

/// Text that holds nothing but numbers and comments.
struct NumberRows {
    Buffer<double> numbers;
    Indices rowLengths;  ///< Of the lines that are not blank.
};

NumberRows parseNumberRows(const InputFile& file, std::string_view text);

}  // namespace vdbtools
