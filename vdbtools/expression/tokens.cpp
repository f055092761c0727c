#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/expression/syntax.h"

namespace vdbtools::detail {
namespace {

bool isDigit(char c) {
    return c >= '0' && c <= '9';
}

bool isWordLetter(char c) {
    return isDigit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

class Tokeniser {
public:
    explicit Tokeniser(std::string_view text) : text_(text) {}

    Token next() {
        skipBlanks();
        const size_t start = at_;
        if (at_ == text_.size()) return {.offset = start};
        if (isDigit(peek()) || (peek() == '.' && isDigit(peek(1)))) return number();
        std::string word = takeWhile(isWordLetter);
        if (peek() == '@' || peek() == '$') return name(word, start);
        if (!word.empty()) return {Token::Word, std::move(word), start};
        for (const std::string_view pair :
             {"+=", "-=", "*=", "/=", "%=", "==", "!=", "<=", ">=", "&&", "||", "++", "--"}) {
            if (take(pair)) return {Token::Symbol, std::string(pair), start};
        }
        if (std::string_view("+-*/%=<>!?:;,.(){}[]").find(peek()) == std::string::npos) refuseCharacter();
        return {Token::Symbol, std::string(1, text_[at_++]), start};
    }

private:
    char peek(size_t ahead = 0) const { return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0'; }

    bool take(std::string_view expected) {
        const bool found = text_.substr(at_).starts_with(expected);
        at_ += found ? expected.size() : 0;
        return found;
    }

    std::string takeWhile(bool (*test)(char)) {
        const size_t start = at_;
        while (test(peek())) ++at_;
        return std::string(text_.substr(start, at_ - start));
    }

    void skipBlanks() {
        for (size_t start = std::string::npos; start != at_;) {
            start = at_;
            takeWhile(isSpace);
            take("\xC2\xA0");  // Text that is pasted from a page often has no-break spaces.
            if (take("//")) at_ = std::min(text_.find('\n', at_), text_.size());
            if (!take("/*")) continue;
            const size_t end = text_.find("*/", at_);
            if (end == std::string::npos) failInExpression(text_, at_ - 2, "this comment has no end");
            at_ = end + 2;
        }
    }

    Token number() {
        Token token{.kind = Token::Number, .offset = at_};
        const auto [end, error] = std::from_chars(&text_[at_], text_.data() + text_.size(), token.number);
        if (error != std::errc()) failInExpression(text_, at_, "this number is too large or too small");
        token.text.assign(&text_[at_], end);
        at_ += token.text.size();
        const bool whole = std::ranges::all_of(token.text, isDigit);
        const std::string suffix = takeWhile(isWordLetter);
        if (!suffix.empty() && suffix != "f" && !(whole && suffix == "l"))
            failInExpression(text_, at_ - suffix.size(), "an operator is missing after the number");
        token.type = ValueType{suffix == "f" ? NumberKind::Float
                               : whole       ? NumberKind::Int
                                             : NumberKind::Double};
        return token;
    }

    Token name(const std::string& prefix, size_t start) {
        Token token{.kind = text_[at_++] == '@' ? Token::Name : Token::External, .offset = start};
        token.type = valueTypeNamed(prefix == "f"   ? "float"
                                    : prefix == "i" ? "int"
                                    : prefix == "v" ? "vec3f"
                                                    : prefix);
        if (!prefix.empty() && !token.type)
            failInExpression(text_, start,
                             fmt::format("there is no type '{}'; use f@, i@ or v@", excerpt(prefix)));
        token.text = takeWhile(isWordLetter);
        if (token.text.empty()) failInExpression(text_, at_, "a name is missing here");
        return token;
    }

    [[noreturn]] void refuseCharacter() const {
        const char c = peek();
        failInExpression(text_, at_,
                         c == '^'                ? "there is no operator ^; a power is pow(x, y)"
                         : c == '&' || c == '|'  ? "there are no operators on bits; conditions take && and ||"
                         : c == '"' || c == '\'' ? "there are no texts in quotes"
                         : c > ' ' && c < 127    ? fmt::format("the character {} has no meaning", c)
                                                 : "only plain ASCII characters may stand outside comments");
    }

    std::string_view text_;
    size_t at_ = 0;
};

}  // namespace

std::optional<ValueType> valueTypeNamed(std::string_view word) {
    using enum NumberKind;
    static constexpr std::array<std::pair<std::string_view, ValueType>, 10> kTypes{{{"bool", {Bool, 1}},
                                                                                    {"int", {Int, 1}},
                                                                                    {"int32", {Int, 1}},
                                                                                    {"int64", {Int, 1}},
                                                                                    {"float", {Float, 1}},
                                                                                    {"double", {Double, 1}},
                                                                                    {"vec3i", {Int, 3}},
                                                                                    {"vec3f", {Float, 3}},
                                                                                    {"vector", {Float, 3}},
                                                                                    {"vec3d", {Double, 3}}}};
    for (const auto& [name, type] : kTypes) {
        if (name == word) return type;
    }
    return std::nullopt;
}

std::vector<Token> tokensOf(std::string_view text) {
    Tokeniser tokeniser(text);
    std::vector<Token> tokens{tokeniser.next()};
    while (tokens.back().kind != Token::End) tokens.push_back(tokeniser.next());
    return tokens;
}

void failInExpression(std::string_view text, size_t offset, std::string_view cause) {
    const std::string_view before = text.substr(0, offset);
    const std::string_view line = before.substr(before.rfind('\n') + 1);
    // The later bytes of a character in UTF-8 take no column.
    const auto column = 1 + std::ranges::count_if(line, [](char c) { return (c & 0xC0) != 0x80; });
    const bool several = trim(text).find('\n') != std::string::npos;
    throw InvalidArgument(fmt::format(
        "{}column {}: {}", several ? fmt::format("line {}, ", 1 + std::ranges::count(before, '\n')) : "",
        column, cause));
}

}  // namespace vdbtools::detail
