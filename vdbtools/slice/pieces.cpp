#include "vdbtools/slice/pieces.h"

#include "vdbtools/core/runs.h"

namespace vdbtools {
namespace {

constexpr std::uint32_t kNoLabel = std::numeric_limits<std::uint32_t>::max();

using Links = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

/// Pairs of a region below and one above it. A pair may come more than once.
Links linksBetween(const Regions& below, const Regions& above) {
    Links links;
    if (below.regions.empty()) return links;
    Indices lastBelow(above.regions.size(), kNoLabel);
    Indices lastAbove(below.regions.size(), kNoLabel);
    for (int y = 0; y < above.runs.height(); ++y) {
        detail::forOverlaps(below.runs.runs.data(), below.runs.row(y), above.runs.runs.data(),
                            above.runs.row(y), [&](size_t i, size_t j) {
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

Regions::Regions(Runs found)
    : runs(std::move(found)), regionOfRun(detail::labelRuns(runs.runs, runs.rowStarts, runs.height())) {
    for (int y = 0; y < runs.height(); ++y) {
        for (const size_t i : runs.row(y)) {
            const Run run = runs.runs[i];
            if (regionOfRun[i] == regions.size())
                regions.push_back({(run.first + run.last) / 2, y, 0, false});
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
    if (elder.atEdge) younger.reachEdge();
    if (younger.atEdge) elder.reachEdge();
    elder.voxels += younger.voxels;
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
            if (region.atEdge) piece.reachEdge();
            piece.voxels += region.pixels;
            piece.top = height_;
        }
    }
    below_ = layers.back();
}

}  // namespace vdbtools
