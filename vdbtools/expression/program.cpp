// Both sides of a branch are compiled. An assignment then keeps the old value where its condition is false.

#include "vdbtools/expression/program.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>
#include <utility>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/expression/values.h"

namespace vdbtools::detail {
namespace {

class ExpressionCompiler {
public:
    ExpressionCompiler(const Syntax& syntax, const ExpressionScope& scope) : syntax_(syntax), scope_(scope) {}

    ExpressionProgram run() {
        execute(syntax_.top);
        std::vector<TapeBuilder::Id> results;
        if (scope_.yieldsValue) {
            if (!last_ && !returnedValue_)
                fail(syntax_.top.children.back().token, "the last statement must be a value");
            results.push_back(returnedValue_
                                  ? returned_.choose(*returnedValue_, last_ ? single(*last_) : number(NAN)).id
                                  : single(*last_).id);
        } else {
            if (program_.writes.empty())
                fail(syntax_.top.children.back().token, "nothing is assigned; write such as @density = ...;");
            for (const NameInProgram& written : program_.writes) {
                for (int i = 0; i < written.type.width; ++i) results.push_back(named_.at(written.name)[i].id);
            }
        }
        program_.tape = tape_.finish(results);
        return std::move(program_);
    }

private:
    using Node = SyntaxNode;

    [[noreturn]] void fail(const Token& token, std::string_view cause) const {
        failInExpression(syntax_.text, token.offset, cause);
    }

    TapeNumber number(double value) { return {&tape_, tape_.constant(value)}; }

    TapeNumber single(const TapeValue& value) const {
        return single(value, syntax_.top.children.back().token);
    }

    TapeNumber single(const TapeValue& value, const Token& place) const {
        if (value.type.width > 1) fail(place, "a single number is needed here, not a vector");
        return value[0];
    }

    TapeNumber truthOf(const Node& node) {
        const TapeValue value = evaluate(node);
        return value.type.kind == NumberKind::Bool ? single(value, node.token)
                                                   : single(value, node.token).truth();
    }

    /// Gives its errors that place.
    template <class Work>
    TapeValue at(const Token& place, const Work& work) {
        if (tape_.size() > Expression::kMostSteps)
            fail(place, fmt::format("the expression takes more than {} steps", Expression::kMostSteps));
        try {
            return work();
        } catch (const InvalidArgument& error) {
            fail(place, error.what());
        }
    }

    template <class Work>
    auto where(TapeNumber truth, const Work& work) {
        const TapeNumber outer = std::exchange(condition_, truth.choose(condition_, number(0)));
        auto result = work();
        condition_ = outer;
        return result;
    }

    TapeValue converted(const TapeValue& value, ValueType type, const Token& place) {
        if (type.width == 1) single(value, place);
        return TapeValue::of(type, [&](int i) {
            if (type.kind == NumberKind::Float && !scope_.yieldsValue) return value[i].then(TapeOp::ToFloat);
            if (type.kind > NumberKind::Int || value.type.kind <= type.kind) return value[i];
            return type.kind == NumberKind::Bool ? value[i].truth() : value[i].then(TapeOp::Trunc);
        });
    }

    /// Returns true, for where().
    bool execute(const Node& node) {
        std::optional<TapeValue> value;
        if (node.kind == Node::Block || node.kind == Node::Declarations) {
            if (node.kind == Node::Block) locals_.emplace_back();
            for (const Node& child : node.children) execute(child);
            if (node.kind == Node::Block) locals_.pop_back();
            return true;
        }
        if (node.kind == Node::If) {
            const TapeNumber truth = truthOf(node.children[0]);
            where(truth, [&] { return execute(node.children[1]); });
            if (node.children.size() > 2) where(!truth, [&] { return execute(node.children[2]); });
        } else if (node.kind == Node::Return) {
            leave(node);
        } else if (node.kind == Node::Declaration) {
            declare(node);
        } else {
            value = evaluate(node);
        }
        last_ = value;
        return true;
    }

    void declare(const Node& node) {
        const TapeValue first = node.children.empty() ? TapeValue::of(number(0)) : evaluate(node.children[0]);
        if (!locals_.back()
                 .emplace(node.token.text, converted(first, node.token.type.value(), node.token))
                 .second)
            fail(node.token, fmt::format("'{}' is declared twice", excerpt(node.token.text)));
    }

    void leave(const Node& node) {
        if (node.children.empty() == scope_.yieldsValue)
            fail(node.token, scope_.yieldsValue ? "a value must be returned"
                                                : "no value can be returned; assign it to a name");
        if (scope_.yieldsValue) {
            const TapeNumber value = single(evaluate(node.children[0]), node.token);
            returnedValue_ = returned_.choose(returnedValue_.value_or(value), value);
        }
        returned_ = returned_.choose(number(1), condition_);
    }

    TapeValue evaluate(const Node& node) {
        const Token& token = node.token;
        switch (node.kind) {
            case Node::Atom:
                return atom(token);
            case Node::Call:
                return call(node);
            case Node::Component: {
                const TapeValue vector = evaluate(node.children[0]);
                const TapeNumber index = indexOf(node, vector.type);
                return TapeValue::of(
                    index.choose(index.then(TapeOp::Equal, 1.0).choose(vector[1], vector[2]), vector[0]),
                    vector.type.kind);
            }
            case Node::Chain:
                return chain(node);
            case Node::Choice: {
                const TapeNumber truth = truthOf(node.children[0]);
                const std::array sides{where(truth, [&] { return evaluate(node.children[1]); }),
                                       where(!truth, [&] { return evaluate(node.children[2]); })};
                return TapeValue::of(promotedType(sides),
                                     [&](int i) { return truth.choose(sides[0][i], sides[1][i]); });
            }
            case Node::Assignment: {
                const TapeValue value = evaluate(node.children[1]);
                return assign(node.children[0], token.text == "="
                                                    ? value
                                                    : operate(token, token.text.substr(0, 1),
                                                              evaluate(node.children[0]), value));
            }
            default:
                return unary(node);
        }
    }

    TapeValue operate(const Token& place, const std::string& sign, const TapeValue& a, const TapeValue& b) {
        return at(place, [&] { return applyOperator(sign, a, b); });
    }

    TapeValue unary(const Node& node) {
        const std::string& sign = node.token.text;
        if (sign == "!") return TapeValue::of(!truthOf(node.children[0]), NumberKind::Bool);
        const TapeValue value = evaluate(node.children[0]);
        const TapeValue unit = TapeValue::of(number(sign[0] == '+' ? 1 : -1), NumberKind::Int);
        if (sign.size() == 1) return operate(node.token, "*", value, unit);
        const TapeValue changed = assign(node.children[0], operate(node.token, "+", value, unit));
        return node.kind == Node::Prefix ? changed : value;
    }

    TapeValue chain(const Node& node) {
        const std::span<const Node> links = std::span(node.children).subspan(1);
        if (node.token.text != "&&" && node.token.text != "||") {
            TapeValue value = evaluate(node.children[0]);
            for (const Node& link : links)
                value = operate(link.token, link.token.text, value, evaluate(link.children[0]));
            return value;
        }
        const bool needsAll = node.token.text == "&&";
        TapeNumber truth = truthOf(node.children[0]);
        for (const Node& link : links) {
            const TapeNumber next =
                where(needsAll ? truth : !truth, [&] { return truthOf(link.children[0]); });
            truth = truth.then(needsAll ? TapeOp::Min : TapeOp::Max, next);
        }
        return TapeValue::of(truth, NumberKind::Bool);
    }

    TapeNumber indexOf(const Node& node, ValueType type) {
        if (type.width == 1) fail(node.token, "this is a single number, and has no components");
        const TapeNumber index = converted(evaluate(node.children[1]), {NumberKind::Int}, node.token)[0];
        if (const double fixed = index.fixed().value_or(0); !(fixed >= 0 && fixed <= 2))
            fail(node.token, "a component's index must be 0, 1 or 2");
        return index;
    }

    TapeValue call(const Node& node) {
        const std::string& name = node.token.text;
        std::vector<TapeValue> arguments;
        arguments.reserve(node.children.size());
        for (const Node& child : node.children) arguments.push_back(evaluate(child));
        const std::optional<ValueType> cast = valueTypeNamed(name);
        if (cast && arguments.size() == 1) return converted(arguments[0], *cast, node.token);
        if (cast && cast->width == 1) fail(node.token, "a cast takes one value");
        if (cast || name == "{" || name == "set") {
            if (arguments.size() != 3) fail(node.token, "a vector has three components");
            const TapeValue vector = TapeValue::of({promotedType(arguments).kind, 3},
                                                   [&](int i) { return single(arguments[i], node.token); });
            return cast ? converted(vector, *cast, node.token) : vector;
        }
        if (arguments.empty() && name == "getvoxelpws") return read({Token::Name, "P", node.token.offset});
        for (const std::string_view axis : {"", "x", "y", "z"}) {
            if (!arguments.empty() || name != fmt::format("getcoord{}", axis)) continue;
            if (!scope_.names.contains(kIndexName))
                fail(node.token, "there are no voxels here to have an index");
            const TapeValue index = read({Token::Name, kIndexName});
            return axis.empty() ? index : TapeValue::of(index[axis[0] - 'x'], NumberKind::Int);
        }
        return at(node.token, [&] { return applyFunction(name, arguments); });
    }

    TapeValue atom(const Token& token) {
        if (token.kind == Token::Number)
            return converted(TapeValue::of(number(token.number)), token.type.value(), token);
        if (token.kind == Token::Word) {
            if (const TapeValue* local = findLocal(token.text)) return *local;
            if (token.text == "true" || token.text == "false")
                return TapeValue::of(number(token.text == "true" ? 1 : 0), NumberKind::Bool);
            if (token.text == "PI" || token.text == "M_PI") return TapeValue::of(number(std::numbers::pi));
            refuseVariable(token);
        }
        const bool isFrame =
            lowerCase(token.text) == "frame" || (token.kind == Token::External && token.text == "F");
        if (token.kind == Token::External && !isFrame)
            fail(token, "the only value after $ is $F, the frame number");
        const bool shadowed =
            token.kind == Token::Name && (named_.contains(token.text) || scope_.names.contains(token.text));
        return isFrame && !shadowed ? TapeValue::of(number(scope_.frame)) : read(token);
    }

    TapeValue* findLocal(const std::string& name) {
        for (auto scope = locals_.rbegin(); scope != locals_.rend(); ++scope) {
            if (scope->contains(name)) return &scope->at(name);
        }
        return nullptr;
    }

    [[noreturn]] void refuseVariable(const Token& token) const {
        const std::string& name = token.text;
        fail(token, fmt::format("there is no variable '{}'; {}", excerpt(name),
                                scope_.names.contains(name) ? fmt::format("did you mean @{}?", name)
                                : name == "x" || name == "y" || name == "z"
                                    ? fmt::format("did you mean @P.{}?", name)
                                    : "declare it, as in float a = 0;"));
    }

    ValueType typeOf(const Token& token) const {
        const auto known = scope_.names.find(token.text);
        if (known == scope_.names.end() && !named_.contains(token.text)) {
            std::vector<std::string> names;
            for (const auto& [name, type] : scope_.names) {
                if (name != kIndexName) names.push_back(name);
            }
            const std::string hint = suggestion(token.text, names);
            fail(token, fmt::format("there is no {} '{}'{}", scope_.noun, excerpt(token.text),
                                    hint.empty() ? fmt::format(", only {}", fmt::join(names, ", ")) : hint));
        }
        const ValueType type = known == scope_.names.end() ? named_.at(token.text).type : known->second;
        if (token.type.value_or(type).width != type.width)
            fail(token, fmt::format(
                            "'{}' holds {}", token.text,
                            type.width == 1 ? "single numbers, not vectors" : "vectors, not single numbers"));
        return type;
    }

    TapeValue read(const Token& token) {
        const ValueType type = typeOf(token);
        if (!named_.contains(token.text)) {
            program_.reads.push_back({token.text, type});
            named_.emplace(token.text, TapeValue::of(type, [&](int) {
                               return TapeNumber{&tape_, tape_.input(inputs_++)};
                           }));
        }
        return named_.at(token.text);
    }

    /// A new name starts as zero, with the type that stands before it, or else as floats of that width.
    TapeValue& target(const Token& token, int width) {
        if (token.kind == Token::Word) {
            if (findLocal(token.text) == nullptr) refuseVariable(token);
            return *findLocal(token.text);
        }
        if (std::ranges::count(scope_.readOnly, token.text) > 0)
            fail(token, fmt::format("@{} cannot be changed", token.text));
        if (!scope_.names.contains(token.text) && !scope_.yieldsValue)
            named_.try_emplace(
                token.text, TapeValue::of(token.type.value_or(
                                              ValueType{NumberKind::Float, token.text == "Cd" ? 3 : width}),
                                          [&](int) { return number(0); }));
        const ValueType type = read(token).type;
        if (std::ranges::count(program_.writes, token.text, &NameInProgram::name) == 0)
            program_.writes.push_back({token.text, type});
        return named_.at(token.text);
    }

    TapeValue assign(const Node& place, const TapeValue& value) {
        const bool part = place.kind == Node::Component;
        const Node& whole = part ? place.children[0] : place;
        if (whole.kind != Node::Atom || (whole.token.kind != Token::Word && whole.token.kind != Token::Name))
            fail(place.token, "only a variable, a name after @, or a component of one can be assigned to");
        TapeValue& stored = target(whole.token, part ? 3 : value.type.width);
        const TapeNumber index = part ? indexOf(place, stored.type) : TapeNumber();
        const TapeValue fitted =
            converted(value, {stored.type.kind, part ? 1 : stored.type.width}, place.token);
        const TapeNumber applies = returned_.choose(number(0), condition_);
        for (int i = 0; i < stored.type.width; ++i) {
            const TapeNumber here = part ? index.then(TapeOp::Equal, i).choose(applies, number(0)) : applies;
            stored.parts[i] = here.choose(fitted[i], stored.parts[i]);
        }
        return at(place.token, [&] { return fitted; });
    }

    const Syntax& syntax_;
    const ExpressionScope& scope_;
    TapeBuilder tape_;
    ExpressionProgram program_;
    int inputs_ = 0;
    std::map<std::string, TapeValue> named_;
    std::vector<std::map<std::string, TapeValue>> locals_{1};
    TapeNumber condition_ = number(1);
    TapeNumber returned_ = number(0);
    std::optional<TapeNumber> returnedValue_;
    std::optional<TapeValue> last_;
};

}  // namespace

ExpressionProgram compileExpression(const Expression& expression, const ExpressionScope& scope) {
    return ExpressionCompiler(expression.syntax(), scope).run();
}

}  // namespace vdbtools::detail
