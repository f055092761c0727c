// Recursive descent, with C's precedence.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/expression/syntax.h"

namespace vdbtools {
namespace detail {
namespace {

class ExpressionParser {
public:
    explicit ExpressionParser(std::string_view text) : text_(text), tokens_(tokensOf(text)) {}

    SyntaxNode program() {
        SyntaxNode top{SyntaxNode::Declarations, peek()};
        while (peek().kind != Token::End) {
            if (!take(";")) top.children.push_back(statement());
        }
        if (top.children.empty()) fail("the expression is empty");
        return top;
    }

private:
    using Node = SyntaxNode;

    /// Counts one level of nesting for as long as it lives.
    struct Level {
        explicit Level(ExpressionParser& owner) : parser(owner), before(owner.depth_) { parser.deepen(); }
        Level(const Level&) = delete;
        ~Level() { parser.depth_ = before; }

        ExpressionParser& parser;
        int before;
    };

    template <class... Children>
    static Node nodeOf(Node::Kind kind, Token token, Children... children) {
        Node node{kind, std::move(token)};
        (node.children.push_back(std::move(children)), ...);
        return node;
    }

    void deepen() {
        if (++depth_ > Expression::kDeepest)
            fail(fmt::format("it is nested more than {} deep", Expression::kDeepest));
    }

    const Token& peek(size_t ahead = 0) const { return tokens_[std::min(at_ + ahead, tokens_.size() - 1)]; }

    /// `texts` has blanks between them, and round them.
    bool seesOneOf(std::string_view texts) const {
        return (peek().kind == Token::Symbol || peek().kind == Token::Word) &&
               texts.find(" " + peek().text + " ") != std::string::npos;
    }

    bool take(const std::string& text) {
        const bool found = seesOneOf(" " + text + " ");
        at_ += found ? 1 : 0;
        return found;
    }

    [[noreturn]] void fail(std::string_view cause) const { failInExpression(text_, peek().offset, cause); }

    [[noreturn]] void failWithout(std::string_view wanted) const {
        fail(peek().kind == Token::End
                 ? fmt::format("{} is missing at the end", wanted)
                 : fmt::format("{} is missing before '{}'", wanted, excerpt(peek().text)));
    }

    void require(const std::string& text) {
        if (!take(text)) failWithout("'" + text + "'");
    }

    Node statement() {
        const Token first = peek();
        if (seesOneOf(" for while do break continue ")) fail("there are no loops");
        if (take("if")) return branch(first);
        if (take("{")) return block(first);
        if (take(";")) return nodeOf(Node::Block, first);
        Node node = take("return") ? returning(first)
                    : first.kind == Token::Word && valueTypeNamed(first.text) && peek(1).kind == Token::Word
                        ? declarations()
                        : assignment();
        if (peek().kind != Token::End) require(";");
        return node;
    }

    Node block(const Token& first) {
        const Level level(*this);
        Node node{Node::Block, first};
        while (peek().kind != Token::End && !seesOneOf(" } ")) node.children.push_back(statement());
        require("}");
        return node;
    }

    Node branch(const Token& first) {
        const Level level(*this);
        require("(");
        Node node = nodeOf(Node::If, first, assignment());
        require(")");
        node.children.push_back(nodeOf(Node::Block, first, statement()));
        if (take("else")) node.children.push_back(nodeOf(Node::Block, first, statement()));
        return node;
    }

    Node returning(const Token& first) {
        return peek().kind == Token::End || seesOneOf(" ; ") ? nodeOf(Node::Return, first)
                                                             : nodeOf(Node::Return, first, assignment());
    }

    Node declarations() {
        Node all{Node::Declarations, tokens_[at_++]};
        do {
            if (peek().kind != Token::Word || valueTypeNamed(peek().text)) failWithout("a variable's name");
            Node& one = all.children.emplace_back(nodeOf(Node::Declaration, tokens_[at_++]));
            one.token.type = valueTypeNamed(all.token.text);
            if (take("=")) one.children.push_back(assignment());
        } while (take(","));
        return all;
    }

    Node assignment() {
        Node left = chain(0);
        if (!seesOneOf(" ? = += -= *= /= %= ")) return left;
        const Level level(*this);
        const Token sign = tokens_[at_++];
        Node right = assignment();
        if (sign.text != "?") return nodeOf(Node::Assignment, sign, std::move(left), std::move(right));
        require(":");
        return nodeOf(Node::Choice, sign, std::move(left), std::move(right), assignment());
    }

    Node chain(size_t precedence) {
        static constexpr std::array<std::string_view, 6> kOperators{
            " || ", " && ", " == != ", " < <= > >= ", " + - ", " * / % "};
        if (precedence == kOperators.size()) return prefixed();
        Node first = chain(precedence + 1);
        if (!seesOneOf(kOperators[precedence])) return first;
        Node node = nodeOf(Node::Chain, peek(), std::move(first));
        while (seesOneOf(kOperators[precedence])) {
            const Token sign = tokens_[at_++];
            node.children.push_back(nodeOf(Node::Link, sign, chain(precedence + 1)));
        }
        return node;
    }

    Node prefixed() {
        const Level level(*this);
        if (seesOneOf(" - + ! ++ -- ")) {
            const Token sign = tokens_[at_++];
            return nodeOf(Node::Prefix, sign, prefixed());
        }
        Node node = primary();
        for (; seesOneOf(" . [ ++ -- "); deepen()) {
            const Token sign = tokens_[at_++];
            node = sign.text.size() == 2 ? nodeOf(Node::Postfix, sign, std::move(node))
                                         : nodeOf(Node::Component, sign, std::move(node), index(sign));
        }
        return node;
    }

    Node index(const Token& sign) {
        if (sign.text == "[") {
            Node node = assignment();
            require("]");
            return node;
        }
        if (!seesOneOf(" x y z r g b ")) fail("a vector's components are x, y and z, or r, g and b");
        const size_t component = std::string_view("xyzrgb").find(tokens_[at_++].text) % 3;
        return nodeOf(Node::Atom, {Token::Number, "", sign.offset, static_cast<double>(component),
                                   ValueType{NumberKind::Int}});
    }

    Node primary() {
        const Token first = peek();
        if (take("{")) return call(first, "}");
        if (take("(")) {
            Node inner = assignment();
            require(")");
            return inner;
        }
        if (first.kind == Token::End || first.kind == Token::Symbol) failWithout("a value");
        ++at_;
        return first.kind == Token::Word && take("(") ? call(first, ")") : nodeOf(Node::Atom, first);
    }

    Node call(const Token& first, const std::string& closing) {
        Node node{Node::Call, first};
        if (take(closing)) return node;
        do {
            node.children.push_back(assignment());
        } while (take(","));
        require(closing);
        return node;
    }

    std::string_view text_;
    std::vector<Token> tokens_;
    size_t at_ = 0;
    int depth_ = -1;  // A bare value takes one level.
};

void gatherNames(const SyntaxNode& node, std::vector<std::string>& names) {
    if (node.token.kind == Token::Name && std::ranges::count(names, node.token.text) == 0)
        names.push_back(node.token.text);
    for (const SyntaxNode& child : node.children) gatherNames(child, names);
}

}  // namespace
}  // namespace detail

Expression::Expression(std::string text) {
    if (text.size() > kLongest)
        throw InvalidArgument(
            fmt::format("an expression may have {} bytes, and this has {}", kLongest, text.size()));
    detail::SyntaxNode top = detail::ExpressionParser(text).program();
    syntax_ = std::make_shared<detail::Syntax>(detail::Syntax{std::move(text), std::move(top)});
}

std::vector<std::string> Expression::names() const {
    std::vector<std::string> all;
    detail::gatherNames(syntax_->top, all);
    return all;
}

}  // namespace vdbtools
