#pragma once

// Connected pieces of rows of runs. A run has `first` and `last`, which is left out, and a row's runs are in
// order.

#include <numeric>
#include <span>

#include "vdbtools/core/parallel.h"

namespace vdbtools::detail {

/// Calls `visit(i, j)` for the runs of two rows that share a column.
template <class Run, class Visit>
void forOverlaps(const Run* these, Range some, const Run* those, Range others, const Visit& visit) {
    size_t i = some.first;
    size_t j = others.first;
    while (i < some.last && j < others.last) {
        const Run a = these[i];
        const Run b = those[j];
        if (std::max(a.first, b.first) < std::min(a.last, b.last)) visit(i, j);
        // Neighbouring rows are much alike, so moving on in both at once saves half of the steps.
        const bool aEnds = j + 1 == others.last || those[j + 1].first >= a.last;
        const bool bEnds = i + 1 == some.last || these[i + 1].first >= b.last;
        i += size_t{aEnds};
        j += size_t{bEnds};
    }
}

/// The piece of each run, numbered in the order of their first runs. Rows touch the one before them in their
/// sheet of `sheetRows`, and the same one in the sheet before.
template <class Run>
Indices labelRuns(const std::vector<Run>& runs, std::span<const std::uint32_t> rowStarts, size_t sheetRows) {
    // Each run first points to an earlier one of its piece.
    Indices parents(runs.size());
    std::iota(parents.begin(), parents.end(), 0);
    const auto root = [&](std::uint32_t run) {
        while (parents[run] != run) run = parents[run] = parents[parents[run]];
        return run;
    };
    const auto joinRows = [&](size_t earlier, size_t row) {
        forOverlaps(runs.data(), {rowStarts[earlier], rowStarts[earlier + 1]}, runs.data(),
                    {rowStarts[row], rowStarts[row + 1]}, [&](size_t i, size_t j) {
                        if (parents[j] == j) return void(parents[j] = parents[i]);
                        const std::uint32_t a = root(i);
                        const std::uint32_t b = root(j);
                        parents[std::max(a, b)] = std::min(a, b);
                    });
    };
    for (size_t row = 1; row + 1 < rowStarts.size(); ++row) {
        if (row < sheetRows || row % sheetRows > 0) joinRows(row - 1, row);
        if (row >= sheetRows) joinRows(row - sheetRows, row);
    }
    std::uint32_t count = 0;
    for (size_t i = 0; i < runs.size(); ++i) parents[i] = parents[i] == i ? count++ : parents[parents[i]];
    return parents;
}

}  // namespace vdbtools::detail
