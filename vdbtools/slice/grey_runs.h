#pragma once

// Layers as runs of equal grey. Their size follows the length of the outlines, and not the number of pixels.

#include <bit>

#include "vdbtools/slice/pieces.h"

namespace vdbtools {

/// From column `x` on, the row has this grey.
struct GreyStep {
    int x;
    int grey;
};

/// A row begins at zero, and its last step goes back to zero.
using GreyRow = std::span<const GreyStep>;

/// A Layer's pixels, written row by row.
class GreyRuns {
public:
    GreyRuns() = default;
    explicit GreyRuns(int width) : width_(width) {}

    static GreyRuns of(const Layer& layer);
    static GreyRuns blank(int width, int height);

    int width() const { return width_; }
    int height() const { return static_cast<int>(rowStarts_.size()) - 1; }
    bool isBlank() const { return steps_.empty(); }

    /// Empty beyond the edges.
    GreyRow row(int y) const {
        if (y < 0 || y >= height()) return {};
        return {steps_.data() + rowStarts_[y], steps_.data() + rowStarts_[y + 1]};
    }

    void reserve(size_t steps, int rows) {
        steps_.reserve(steps);
        rowStarts_.reserve(rows + 1);
    }

    size_t stepCount() const { return steps_.size(); }

    /// To the open row, in the order of `x`. Of two steps at one column, the later counts.
    void add(int x, int grey) {
        if (isOpen() && steps_.back().x == x) steps_.pop_back();
        if (grey != (isOpen() ? steps_.back().grey : 0)) steps_.push_back({x, grey});
    }

    void add(GreyRow steps, int shift = 0) {
        for (const GreyStep& step : steps) add(std::min(step.x + shift, width_), step.grey);
    }

    /// Fills the open row from runs that may overlap, which it sorts.
    void addLit(std::span<Run> runs);

    void endRow() {
        add(width_, 0);
        rowStarts_.push_back(steps_.size());
    }

    /// Adds blank rows, up to that many in all.
    void padTo(int rows) { rowStarts_.resize(rows + 1, steps_.size()); }

    /// In whole voxels.
    double material() const;

    Runs lit() const;

    /// Swaps x and y.
    GreyRuns transposed() const;

    /// `layer` has the same size.
    void expandInto(Layer& layer) const;

private:
    bool isOpen() const { return steps_.size() > rowStarts_.back(); }

    int width_ = 0;
    std::vector<GreyStep> steps_;
    std::vector<std::uint32_t> rowStarts_{0};
};

inline Runs litRunsOf(const GreyRuns& layer) {
    return layer.lit();
}

inline Runs litRunsOf(const Layer& layer) {
    return Runs::litIn(layer);
}

using RunSlab = std::array<GreyRuns, kSlabLayers>;

namespace detail {

/// How many bytes from `first` on are equal to it.
inline size_t lengthOfRun(const std::uint8_t* first, const std::uint8_t* end) {
    const std::uint64_t same = 0x0101'0101'0101'0101U * *first;
    const std::uint8_t* at = first;
    for (; at + 8 <= end; at += 8) {
        if (const std::uint64_t change = eightPixels(at) ^ same; change != 0)
            return at - first + std::countr_zero(change) / 8;
    }
    while (at != end && *at == *first) ++at;
    return at - first;
}

/// Calls `visit(x, greys)` at each column where one of the rows changes. Each row is moved to the right by
/// its shift.
template <size_t kRows, class Visit>
void forSteps(std::array<GreyRow, kRows> rows, const Visit& visit,
              const std::array<int, kRows>& shifts = {}) {
    constexpr int kEnd = std::numeric_limits<int>::max();
    const auto nextOf = [&](size_t i) { return rows[i].empty() ? kEnd : rows[i][0].x + shifts[i]; };
    std::array<int, kRows> greys{};
    std::array<int, kRows> next;
    for (size_t i = 0; i < kRows; ++i) next[i] = nextOf(i);
    for (int x = 0; (x = std::ranges::min(next)) != kEnd;) {
        for (size_t i = 0; i < kRows; ++i) {
            if (next[i] != x) continue;
            greys[i] = rows[i][0].grey;
            rows[i] = rows[i].subspan(1);
            next[i] = nextOf(i);
        }
        visit(x, greys);
    }
}

/// Each pixel becomes `mix(a, b)`, which is zero if both are.
template <class Mix>
GreyRuns mixed(const GreyRuns& a, const GreyRuns& b, const Mix& mix) {
    GreyRuns both(a.width());
    both.reserve(a.stepCount() + b.stepCount(), a.height());
    for (int y = 0; y < a.height(); ++y) {
        forSteps<2>({a.row(y), b.row(y)},
                    [&](int x, const auto& greys) { both.add(x, mix(greys[0], greys[1])); });
        both.endRow();
    }
    return both;
}

inline GreyRuns greaterOf(const GreyRuns& a, const GreyRuns& b) {
    return mixed(a, b, [](int one, int other) { return std::max(one, other); });
}

}  // namespace detail
}  // namespace vdbtools
