#include "vdbtools/slice/pieces.h"

#include <numeric>

namespace vdbtools {
namespace {

constexpr std::uint32_t kNoLabel = std::numeric_limits<std::uint32_t>::max();

/// Calls `visit(i, j)` for the runs of two rows that share a column.
template <class Visit>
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

using Links = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

/// Pairs of a region below and one above it. A pair may come more than once.
Links linksBetween(const Regions& below, const Regions& above) {
    Links links;
    if (below.regions.empty()) return links;
    Indices lastBelow(above.regions.size(), kNoLabel);
    Indices lastAbove(below.regions.size(), kNoLabel);
    for (int y = 0; y < above.runs.height(); ++y) {
        forOverlaps(below.runs.runs.data(), below.runs.row(y), above.runs.runs.data(), above.runs.row(y),
                    [&](size_t i, size_t j) {
                        const std::uint32_t low = below.regionOfRun[i];
                        const std::uint32_t high = above.regionOfRun[j];
                        if (lastBelow[high] == low || lastAbove[low] == high) return;
                        links.emplace_back(lastBelow[high] = low, lastAbove[low] = high);
                    });
    }
    return links;
}

}  // namespace

Runs Runs::gaps() const {
    Runs dark{width, {}};
    dark.runs.reserve(runs.size() + height());
    for (int y = 0; y < height(); ++y) {
        int from = 0;
        for (const size_t i : row(y)) {
            if (runs[i].first > from) dark.runs.push_back({from, runs[i].first});
            from = runs[i].last;
        }
        if (from < width) dark.runs.push_back({from, width});
        dark.rowStarts.push_back(dark.runs.size());
    }
    return dark;
}

Regions::Regions(Runs found) : runs(std::move(found)), regionOfRun(runs.runs.size()) {
    // Each run first points to an earlier one of its region.
    Indices& parents = regionOfRun;
    std::iota(parents.begin(), parents.end(), 0);
    const auto root = [&](std::uint32_t run) {
        while (parents[run] != run) run = parents[run] = parents[parents[run]];
        return run;
    };
    for (int y = 1; y < runs.height(); ++y) {
        forOverlaps(runs.runs.data(), runs.row(y - 1), runs.runs.data(), runs.row(y),
                    [&](size_t i, size_t j) {
                        if (parents[j] == j) {
                            parents[j] = parents[i];
                        } else {
                            const std::uint32_t a = root(i);
                            const std::uint32_t b = root(j);
                            parents[std::max(a, b)] = std::min(a, b);
                        }
                    });
    }
    for (int y = 0; y < runs.height(); ++y) {
        for (const size_t i : runs.row(y)) {
            const Run run = runs.runs[i];
            if (parents[i] == i) {
                regionOfRun[i] = regions.size();
                regions.push_back({(run.first + run.last) / 2, y, 0, false});
            } else {
                regionOfRun[i] = regionOfRun[parents[i]];
            }
            Region& region = regions[regionOfRun[i]];
            region.pixels += run.last - run.first;
            if (run.first == 0 || run.last == runs.width || y == 0 || y + 1 == runs.height())
                region.atEdge = true;
        }
    }
}

std::optional<std::uint32_t> Regions::at(int x, int y) const {
    for (const size_t i : runs.row(y)) {
        if (runs.runs[i].first <= x && x < runs.runs[i].last) return regionOfRun[i];
    }
    return std::nullopt;
}

std::uint32_t PieceTracker::pieceOf(std::uint32_t shoot) {
    while (!isPiece(shoot)) shoot = shoots_[shoot].joined = shoots_[shoots_[shoot].joined].joined;
    return shoot;
}

std::uint32_t PieceTracker::join(std::uint32_t a, std::uint32_t b) {
    a = pieceOf(a);
    b = pieceOf(b);
    if (a == b) return a;
    Shoot& elder = shoots_[std::min(a, b)];
    Shoot& younger = shoots_[std::max(a, b)];
    elder.voxels += younger.voxels;
    elder.atEdge |= younger.atEdge;
    return younger.joined = std::min(a, b);
}

void PieceTracker::add(std::span<const Regions> layers,
                       const std::function<void(size_t, const Shoot&)>& onShoot) {
    if (layers.empty()) return;
    std::vector<Links> links(layers.size());
    forEach(layers.size(), 1,
            [&](size_t i) { links[i] = linksBetween(i == 0 ? below_ : layers[i - 1], layers[i]); });
    const Indices lowest = labels_.empty() ? Indices() : std::move(labels_.back());
    labels_.resize(layers.size());
    for (size_t i = 0; i < layers.size(); ++i, ++height_) {
        const Indices& under = i == 0 ? lowest : labels_[i - 1];
        Indices& labels = labels_[i];
        labels.assign(layers[i].regions.size(), kNoLabel);
        for (const auto& [low, high] : links[i])
            labels[high] = labels[high] == kNoLabel ? pieceOf(under[low]) : join(labels[high], under[low]);
        for (size_t k = 0; k < labels.size(); ++k) {
            const Regions::Region& region = layers[i].regions[k];
            if (labels[k] == kNoLabel) {
                labels[k] = shoots_.size();
                shoots_.push_back({{region.x, region.y, height_}, labels[k], 0, 0, false});
                if (onShoot) onShoot(i, shoots_.back());
            }
            Shoot& piece = shoots_[pieceOf(labels[k])];
            piece.voxels += region.pixels;
            piece.top = height_;
            piece.atEdge |= region.atEdge;
        }
    }
    below_ = layers.back();
}

}  // namespace vdbtools
