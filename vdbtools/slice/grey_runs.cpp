#include "vdbtools/slice/grey_runs.h"

#include <numeric>

namespace vdbtools {

GreyRuns GreyRuns::of(const Layer& layer) {
    GreyRuns runs(layer.width());
    for (int y = 0; y < layer.height(); ++y) {
        const std::uint8_t* first = layer.row(y);
        const std::uint8_t* end = first + layer.width();
        for (const std::uint8_t* at = first; at != end; at += detail::lengthOfRun(at, end))
            runs.add(static_cast<int>(at - first), *at);
        runs.endRow();
    }
    return runs;
}

GreyRuns GreyRuns::blank(int width, int height) {
    GreyRuns runs(width);
    runs.padTo(height);
    return runs;
}

void GreyRuns::addLit(std::span<Run> runs) {
    std::ranges::sort(runs, {}, &Run::first);
    for (auto at = runs.begin(); at != runs.end();) {
        Run merged = *at;
        for (; at != runs.end() && at->first <= merged.last; ++at)
            merged.last = std::max(merged.last, at->last);
        add(merged.first, kFull);
        add(merged.last, 0);
    }
}

// A row's last step has no grey, so the rows need not be told apart.
double GreyRuns::material() const {
    std::int64_t sum = 0;
    for (size_t i = 1; i < steps_.size(); ++i)
        sum += std::int64_t{steps_[i - 1].grey} * (steps_[i].x - steps_[i - 1].x);
    return static_cast<double>(sum) / kFull;
}

Runs GreyRuns::lit() const {
    Runs found{width_, {}};
    found.rowStarts.reserve(rowStarts_.size());
    for (int y = 0; y < height(); ++y) {
        bool inside = false;
        for (const GreyStep& step : row(y)) {
            if (inside == (step.grey >= kLit)) continue;
            inside = !inside;
            inside ? found.runs.push_back({step.x, step.x}) : void(found.runs.back().last = step.x);
        }
        found.rowStarts.push_back(found.runs.size());
    }
    return found;
}

// A column has a step wherever a row differs from the one before.
GreyRuns GreyRuns::transposed() const {
    struct Change {
        Run columns;
        GreyStep step;
    };
    std::vector<Change> changes;
    changes.reserve(steps_.size());
    std::vector<std::uint32_t> starts(width_ + 2);
    for (int y = 0; y <= height(); ++y) {
        bool differs = false;
        detail::forSteps<2>({row(y - 1), row(y)}, [&](int x, const std::array<int, 2>& greys) {
            if (differs) changes.back().columns.last = x;
            differs = greys[0] != greys[1];
            if (differs) changes.push_back({{x, x}, {y, greys[1]}});
        });
    }
    for (const Change& change : changes) {
        for (int x = change.columns.first; x < change.columns.last; ++x) ++starts[x + 2];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    GreyRuns turned(height());
    turned.steps_.resize(starts.back());
    for (const Change& change : changes) {
        for (int x = change.columns.first; x < change.columns.last; ++x)
            turned.steps_[starts[x + 1]++] = change.step;
    }
    starts.pop_back();
    turned.rowStarts_ = std::move(starts);
    return turned;
}

void GreyRuns::expandInto(Layer& layer) const {
    layer.clear();
    for (int y = 0; y < height(); ++y) {
        const GreyRow steps = row(y);
        std::uint8_t* pixels = layer.row(y);
        for (size_t i = 0; i + 1 < steps.size(); ++i) {
            const auto grey = static_cast<std::uint8_t>(steps[i].grey);
            pixels[steps[i].x] = grey;
            if (grey != 0) std::fill(pixels + steps[i].x + 1, pixels + steps[i + 1].x, grey);
        }
    }
}

}  // namespace vdbtools
