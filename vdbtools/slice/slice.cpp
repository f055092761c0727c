#include "vdbtools/slice/slice.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/slice/print_setup.h"

namespace vdbtools {
namespace {

/// Passes layers on to the sinks, from the first that has a lit pixel to the last that has any grey.
/// A `Picture` is a Layer or its GreyRuns.
template <class Picture>
class PrintJob {
public:
    PrintJob(const PrintSetup& setup, std::span<LayerSink* const> sinks)
        : setup_(setup), layout_(setup.layout()), sinks_(sinks) {}

    void add(int first, std::array<Picture, kSlabLayers>& slab, const Slab& materials) {
        const size_t count = std::min(kSlabLayers, layout_.frame.size.z() + skipped_ - first);
        std::array<double, kSlabLayers> amounts{};
        forEach(count, 1, [&](size_t i) { amounts[i] = setup_.finishLayer(slab[i]); });
        Range kept{0, count};
        while (!inspector_ && kept.first < count && litRunsOf(slab[kept.first]).runs.empty()) ++kept.first;
        while (kept.last > kept.first && amounts[kept.last - 1] == 0) --kept.last;
        if (kept.size() == 0) return;
        if (!inspector_) begin(first + static_cast<int>(kept.first));
        while (written_ + skipped_ < first) writeBlank(slab[0].width(), slab[0].height());
        write(std::span(slab).subspan(kept.first, kept.size()), std::span(materials).subspan(kept.first),
              std::span(amounts).subspan(kept.first));
    }

    SliceReport finish() {
        if (!inspector_) throw setup_.nothingLit();
        SliceReport report = inspector_->finish();
        for (LayerSink* sink : sinks_) sink->finish(report);
        return report;
    }

private:
    static constexpr bool kRuns = std::is_same_v<Picture, GreyRuns>;

    void begin(int firstLit) {
        skipped_ = firstLit;
        layout_ = setup_.layoutFrom(firstLit);
        inspector_.emplace(layout_.frame);
        for (LayerSink* sink : sinks_) sink->begin(layout_);
    }

    void writeBlank(int width, int height) {
        if constexpr (kRuns) {
            write(std::array{GreyRuns::blank(width, height)}, std::array{Layer()}, std::array{0.0});
        } else {
            const std::array blank{Layer(width, height)};
            write(blank, blank, std::array{0.0});
        }
    }

    void write(std::span<const Picture> layers, std::span<const Layer> materials,
               std::span<const double> amounts) {
        const auto layer = [&](size_t i) {
            const int index = written_ + static_cast<int>(i);
            const double volume = amounts[i] * layout_.frame.pitch.prod();
            if constexpr (kRuns) {
                return PrintLayer{index, materials[i], materials[i], volume, &layers[i]};
            } else {
                return PrintLayer{index, layers[i], materials[i], volume};
            }
        };
        // The writing of one sink goes on beside the others, and beside the inspection.
        forEach(sinks_.size() + 1, 1, [&](size_t task) {
            if (task == sinks_.size()) return inspector_->add(layers, amounts);
            const auto encoded = mapChunks<std::string>(
                layers.size(), 1, [&](Range one) { return sinks_[task]->encode(layer(one.first)); });
            for (size_t i = 0; i < layers.size(); ++i) sinks_[task]->append(layer(i), encoded[i]);
        });
        written_ += static_cast<int>(layers.size());
    }

    const PrintSetup& setup_;
    PrintLayout layout_;
    std::span<LayerSink* const> sinks_;
    std::optional<PrintInspector> inspector_;
    int skipped_ = 0;
    int written_ = 0;
};

}  // namespace

void requireFit(const Bounds& part, const Printer& printer) {
    if (!printer.buildVolume) return;
    const Vec3 room = *printer.buildVolume + printer.pitch() / 10;
    if ((part.sizes().array() <= room.array()).all()) return;
    Vec3 sides = part.sizes();
    Vec3 sortedRoom = room;
    std::ranges::sort(sides);
    std::ranges::sort(sortedRoom);
    throw TooLarge(fmt::format(
        "the part is {:.5g} mm and does not fit the printer's {:.5g} mm; 'vdbtools transform' can {} it",
        fmt::join(part.sizes(), " x "), fmt::join(*printer.buildVolume, " x "),
        (sides.array() <= sortedRoom.array()).all() ? "turn" : "scale"));
}

SliceReport slice(const std::vector<BodyPtr>& bodies, const SliceOptions& options,
                  std::span<LayerSink* const> sinks, const Context& context) {
    PrintSetup setup(bodies, options, context);
    Stage stage(context, "slice");
    const auto takesRuns = [&](const LayerSink* sink) {
        return sink->takesRuns(setup.body().hasRunsAtHand());
    };
    if (!options.printer.voxelPrint && std::ranges::all_of(sinks, takesRuns)) {
        PrintJob<GreyRuns> job(setup, sinks);
        forRunSlabs(setup.body(), setup.layout().frame, stage, 1,
                    [&](int first, RunSlab& slab) { job.add(first, slab, Slab()); });
        return job.finish();
    }
    PrintJob<Layer> job(setup, sinks);
    forSlabs(setup.body(), setup.layout().frame, stage, 1,
             [&](int first, Slab& slab) { job.add(first, slab, setup.materials()); });
    SliceReport report = job.finish();
    setup.warnOfMaterials(setup.materialUse(), context);
    return report;
}

}  // namespace vdbtools
