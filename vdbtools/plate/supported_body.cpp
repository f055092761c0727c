#include <numbers>
#include <numeric>

#include "vdbtools/core/runs.h"
#include "vdbtools/plate/strut_shapes.h"
#include "vdbtools/plate/supports.h"

namespace vdbtools::detail {
namespace {

/// They have no greys, which would only weaken them.
GreyRuns sectionOfStruts(std::span<const StrutSections> struts, const Frame& frame, int layer) {
    std::vector<std::pair<int, Run>> found;
    std::vector<std::uint32_t> ends(frame.size.y() + 1);
    for (const StrutSections& strut : struts) {
        if (layer < strut.layers().first || layer >= strut.layers().last) continue;
        const Run rows = strut.rowsIn(layer);
        for (int y = rows.first; y < rows.last; ++y) {
            const Run run = strut.runIn(y, layer);
            if (run.first >= run.last) continue;
            found.emplace_back(y, run);
            ++ends[y + 1];
        }
    }
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<Run> byRow(found.size());
    for (const auto& [y, run] : found) byRow[ends[y]++] = run;
    GreyRuns section(frame.size.x());
    for (auto at = byRow.begin(); section.height() < frame.size.y(); section.endRow()) {
        const auto end = byRow.begin() + ends[section.height()];
        section.addLit({std::exchange(at, end), end});
    }
    return section;
}

/// Leaves out each small region that has nothing under it, until what grows from it joins the rest.
class SpeckFilter {
public:
    /// Returns the pixels that it has taken away.
    size_t apply(GreyRuns& layer, const Regions& lit, size_t mostPixels, bool onPlate) {
        const Runs& runs = lit.runs;
        std::vector<char> kept(lit.regions.size());
        std::ranges::transform(lit.regions, kept.begin(), [&](const Regions::Region& region) {
            return onPlate || region.pixels > mostPixels;
        });
        for (int y = 0; y < below_.height() && std::ranges::count(kept, 0) > 0; y += kRowsAtOnce) {
            for (int row = y; row < std::min(y + kRowsAtOnce, below_.height()); ++row)
                forOverlaps(below_.runs.data(), below_.row(row), runs.runs.data(), runs.row(row),
                            [&](size_t, size_t run) { kept[lit.regionOfRun[run]] = 1; });
        }
        if (std::ranges::count(kept, 0) == 0) {
            below_ = runs;
            return 0;
        }
        GreyRuns specks(layer.width());
        for (int y = 0; y < runs.height(); specks.endRow(), ++y) {
            for (const size_t i : runs.row(y)) {
                if (kept[lit.regionOfRun[i]] != 0) continue;
                specks.add(runs.runs[i].first, kFull);
                specks.add(runs.runs[i].last, 0);
            }
        }
        layer = mixed(layer, specks, [](int grey, int speck) { return speck == 0 ? grey : 0; });
        below_ = layer.lit();
        return static_cast<size_t>(specks.material());
    }

private:
    static constexpr int kRowsAtOnce = 64;

    Runs below_;
};

class SupportedBody final : public RunBody {
public:
    SupportedBody(BodyPtr part, const Supports& supports, const Bounds& limits, const Bounds& bounds)
        : RunBody(limits, bounds),
          part_(std::move(part)),
          supports_(supports),
          raft_(closedMeshBody(std::make_shared<Mesh>(supports.raft))) {
        setEnvelope([this](const Context& context) {
            const auto both = std::make_shared<Mesh>(supports_.mesh());
            const Envelope& own = part_->envelope(context);
            append(*both, *own.mesh);
            return Envelope{both, own.slack};
        });
    }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        const Frame& frame = request.frame;
        part_->drawRuns(request, slab);
        RunSlab raft;
        if (frame.corner.z() + request.first * frame.pitch.z() < raft_->bounds().max().z())
            raft_->drawRuns(request, raft);
        const std::vector<StrutSections> struts = strutsIn(request);
        std::array<Regions, kSlabLayers> lit;
        forEach(slab.size(), 1, [&](size_t i) {
            const auto addOn = [&](const GreyRuns& more) {
                if (!more.isBlank()) slab[i] = greaterOf(slab[i], more);
            };
            addOn(raft[i]);
            addOn(sectionOfStruts(struts, frame, request.first + static_cast<int>(i)));
            lit[i] = Regions(slab[i].lit());
        });
        if (request.first == 0) *supports_.speckVolume = 0;
        const bool follows =
            request.first == std::exchange(next_, request.first + kSlabLayers) && request.first > 0;
        for (size_t i = 0; i < slab.size(); ++i) {
            const size_t pixels = filter_.apply(slab[i], lit[i], largestSpeck(frame), i == 0 && !follows);
            *supports_.speckVolume += static_cast<double>(pixels) * frame.pitch.prod();
        }
    }

private:
    std::vector<StrutSections> strutsIn(const SlabRequest& request) const {
        std::vector<StrutSections> near;
        for (const Strut& strut : supports_.struts) {
            const StrutSections sections(strut, request.frame);
            if (sections.layers().first < request.first + kSlabLayers &&
                sections.layers().last > request.first)
                near.push_back(sections);
        }
        return near;
    }

    /// In pixels. A tip that stands on a thin wall may show under it.
    size_t largestSpeck(const Frame& frame) const {
        const double area =
            std::max(kSpeckVolume / frame.pitch.z(), 2 * std::numbers::pi * std::pow(supports_.tipRadius, 2));
        return std::max<size_t>(kLeastPieceVoxels, std::ceil(area / frame.pitch.head<2>().prod()));
    }

    BodyPtr part_;
    Supports supports_;
    BodyPtr raft_;
    SpeckFilter filter_;
    int next_ = 0;
};

}  // namespace

BodyPtr supportedBody(BodyPtr part, const Supports& supports, const Bounds& limits, const Bounds& bounds) {
    return std::make_shared<SupportedBody>(std::move(part), supports, limits, bounds);
}

}  // namespace vdbtools::detail
