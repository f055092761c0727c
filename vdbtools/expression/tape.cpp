#include "vdbtools/expression/tape.h"

#include <bit>

namespace vdbtools::detail {

double resultOfStep(TapeOp op, const std::array<double, 3>& operands) {
    const auto constant = [&](int i) { return TapeStep{TapeOp::Constant, {}, operands[i], i}; };
    const Tape tape{{constant(0), constant(1), constant(2), {op, {0, 1, 2}, 0, 3}}, {3}, 4};
    double result = 0;
    tape.run({}, std::array{&result}, 1);
    return result;
}

TapeBuilder::Id TapeBuilder::known(const TapeStep& step) {
    const auto [entry, added] =
        ids_.try_emplace({step.op, step.from, std::bit_cast<std::uint64_t>(step.constant)}, steps_.size());
    if (added) steps_.push_back(step);
    return entry->second;
}

TapeBuilder::Id TapeBuilder::constant(double value) {
    return known({TapeOp::Constant, {}, value});
}

std::optional<double> TapeBuilder::constantOf(Id id) const {
    return steps_[id].op == TapeOp::Constant ? std::optional(steps_[id].constant) : std::nullopt;
}

TapeBuilder::Id TapeBuilder::step(TapeOp op, Id a, Id b, Id c) {
    const std::optional<double> first = constantOf(a);
    const std::optional<double> second = operandCount(op) > 1 ? constantOf(b) : 0;
    const std::optional<double> third = operandCount(op) > 2 ? constantOf(c) : 0;
    if (first && second && third) return constant(resultOfStep(op, {*first, *second, *third}));
    if (op == TapeOp::Select && (first || b == c)) return first == 0 ? c : b;
    if ((op == TapeOp::Multiply || op == TapeOp::Divide) && second == 1) return a;
    if (op == TapeOp::Multiply && first == 1) return b;
    // The range of a square has no negative numbers, as that of a product would.
    if (op == TapeOp::Multiply && a == b) return known({TapeOp::Square, {a}});
    return known({op, {a, b, c}});
}

Tape TapeBuilder::finish(const std::vector<Id>& results) const {
    const auto count = static_cast<Id>(steps_.size());
    std::vector<Id> lastUse(count, -1);
    for (const Id result : results) lastUse[result] = count;
    for (Id id = count; id-- > 0;) {
        for (int i = 0; lastUse[id] >= 0 && i < operandCount(steps_[id].op); ++i)
            lastUse[steps_[id].from[i]] = std::max(lastUse[steps_[id].from[i]], id);
    }
    Tape tape;
    std::vector<int> registerOf(count);
    std::vector<int> spare;
    for (Id id = 0; id < count; ++id) {
        if (lastUse[id] < 0) continue;
        TapeStep& step = tape.steps.emplace_back(steps_[id]);
        if (spare.empty()) spare.push_back(tape.registers++);
        registerOf[id] = step.to = spare.back();
        spare.pop_back();
        for (int i = 0; i < operandCount(step.op); ++i) {
            const Id operand = step.from[i];
            step.from[i] = registerOf[operand];
            if (lastUse[operand] != id) continue;
            spare.push_back(registerOf[operand]);
            lastUse[operand] = count;  // So that an operand that comes twice is freed once.
        }
    }
    for (const Id result : results) tape.outputs.push_back(registerOf[result]);
    return tape;
}

}  // namespace vdbtools::detail
