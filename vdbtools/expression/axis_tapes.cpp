#include <algorithm>

#include "vdbtools/core/buffer.h"
#include "vdbtools/expression/tape.h"

namespace vdbtools::detail {

AxisTapes::AxisTapes(const Tape& tape, const std::array<int, 4>& inputs) {
    constexpr int kMixed = 3;
    constexpr int kFixed = 4;
    /// A register's number, as a step of one of the four new tapes.
    struct Held {
        int owner = kFixed;
        TapeBuilder::Id id = 0;
        double constant = 0;
    };
    std::array<TapeBuilder, 4> builders;
    std::array<std::vector<TapeBuilder::Id>, 3> results;
    std::map<std::pair<int, TapeBuilder::Id>, TapeBuilder::Id> handedOn;
    const auto nextInput = [&](int axis) {
        axisOfInput.push_back(axis);
        return builders[kMixed].input(static_cast<int>(axisOfInput.size()) - 1);
    };
    const auto idIn = [&](int owner, const Held& number) {
        if (number.owner == kFixed) return builders[owner].constant(number.constant);
        if (number.owner == owner) return number.id;
        const auto [entry, fresh] = handedOn.try_emplace({number.owner, number.id});
        if (fresh) results[number.owner].push_back(number.id);
        return fresh ? entry->second = nextInput(number.owner) : entry->second;
    };
    std::vector<Held> held(tape.registers);
    for (const TapeStep& step : tape.steps) {
        Held made{.constant = step.constant};
        if (step.op == TapeOp::Input) {
            made.owner = static_cast<int>(std::ranges::find(inputs, step.from[0]) - inputs.begin());
            made.id = made.owner == kMixed ? nextInput(kMixed) : builders[made.owner].input(0);
        } else if (step.op != TapeOp::Constant) {
            const std::span operands(step.from.data(), operandCount(step.op));
            for (const int from : operands) {
                const int owner = held[from].owner;
                if (owner != kFixed)
                    made.owner = made.owner == kFixed || made.owner == owner ? owner : kMixed;
            }
            made.owner = std::min(made.owner, kMixed);
            std::array<TapeBuilder::Id, 3> ids{};
            std::ranges::transform(operands, ids.begin(),
                                   [&](int from) { return idIn(made.owner, held[from]); });
            made.id = builders[made.owner].step(step.op, ids[0], ids[1], ids[2]);
        }
        held[step.to] = made;
    }
    rest = builders[kMixed].finish({idIn(kMixed, held[tape.outputs[0]])});
    for (int axis = 0; axis < 3; ++axis) alongAxes[axis] = builders[axis].finish(results[axis]);
}

void AxisTapes::run(const std::array<std::span<const double>, 3>& coordinates,
                    const std::array<size_t, 3>& strides, const double* other, double* values) const {
    const size_t count = coordinates[0].size() * coordinates[1].size() * coordinates[2].size();
    thread_local Buffer<double> buffer;
    thread_local std::vector<const double*> inputs;
    thread_local std::vector<double*> results;
    double* const scratch = alignedScratch(buffer, axisOfInput.size() * count);
    inputs.assign(axisOfInput.size(), other);
    for (int axis = 0; axis < 3; ++axis) {
        results.clear();
        for (size_t i = 0; i < inputs.size(); ++i) {
            if (axisOfInput[i] == axis) inputs[i] = results.emplace_back(&scratch[i * count]);
        }
        const size_t planes = coordinates[axis].size();
        alongAxes[axis].run(std::array{coordinates[axis].data()}, results, planes);
        // Each plane's number is spread over its run of points, and that pattern is then doubled until it
        // fills the box.
        for (double* numbers : results) {
            for (size_t plane = planes; plane-- > 0;)
                std::fill_n(numbers + plane * strides[axis], strides[axis], double{numbers[plane]});
            for (size_t done = planes * strides[axis]; done < count; done *= 2)
                std::copy_n(numbers, std::min(done, count - done), numbers + done);
        }
    }
    rest.run(inputs, std::array{values}, count);
}

}  // namespace vdbtools::detail
