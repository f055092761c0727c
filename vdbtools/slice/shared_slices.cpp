#include "vdbtools/slice/shared_slices.h"

#include "vdbtools/brick/message.h"

namespace vdbtools {
namespace {

/// Layers beyond the frame are blank.
void drawFinished(PrintSetup& setup, int first, Slab& slab, std::span<double> amounts,
                  const Context& context) {
    const Frame& frame = setup.layout().frame;
    fitSlab(slab, frame);
    if (first < frame.size.z()) setup.body().draw({frame, first, context}, slab);
    forEach(slab.size(), 1, [&](size_t i) {
        if (first + static_cast<int>(i) >= frame.size.z()) slab[i].clear();
        amounts[i] = setup.finishLayer(slab[i]);
    });
    context.checkCancelled();
}

}  // namespace

size_t slabCount(const PrintSetup& setup) {
    return setup.layout().frame.size.z() / kSlabLayers + 1;
}

int findFirstLit(PrintSetup& setup, const Context& context) {
    requireRoomForSlabs(setup.layout().frame, context);
    Slab slab;
    std::array<double, kSlabLayers> amounts{};
    for (int first = 0; first < setup.layout().frame.size.z(); first += kSlabLayers) {
        drawFinished(setup, first, slab, amounts, context);
        for (int i = 0; i < kSlabLayers; ++i) {
            if (!Runs::litIn(slab[i]).runs.empty()) return first + i;
        }
    }
    throw setup.nothingLit();
}

void cutSlabs(PrintSetup& setup, Range slabs, int firstLit, LayerSink& encoder,
              const std::function<void(size_t, const std::string&)>& store, const Context& context) {
    const PrintLayout layout = setup.layoutFrom(firstLit);
    requireRoomForSlabs(layout.frame, context);
    encoder.begin(layout);
    const PrintInspector inspector(layout.frame);
    const Layer blank(layout.frame.size.x(), layout.frame.size.y());
    Slab slab;
    std::array<double, kSlabLayers> amounts{};
    // The area of the first layer needs the one below.
    if (slabs.first > 0)
        drawFinished(setup, static_cast<int>(slabs.first - 1) * kSlabLayers, slab, amounts, context);
    for (const size_t number : slabs) {
        const int first = static_cast<int>(number) * kSlabLayers;
        const Layer below = slab.back();
        drawFinished(setup, first, slab, amounts, context);
        const auto parts = mapChunks<std::string>(kSlabLayers, 1, [&](Range one) {
            const size_t i = one.first;
            const int index = first + static_cast<int>(i) - firstLit;
            if (index < 0) return std::string();
            const double area = inspector.areaBetween(index == 0 ? blank
                                                      : i == 0   ? below
                                                                 : slab[i - 1],
                                                      slab[i], index);
            const Runs lit = Runs::litIn(slab[i]);
            const std::string bytes = index >= layout.frame.size.z()
                                          ? std::string()
                                          : encoder.encode({index, slab[i], setup.materials()[i],
                                                            amounts[i] * layout.frame.pitch.prod()});
            return MessageWriter()(lit.width, lit.runs, lit.rowStarts, amounts[i], area, bytes).take();
        });
        store(number, MessageWriter()(setup.materialUse(), parts).take());
    }
}

SliceReport joinSlabs(const PrintSetup& setup, int firstLit, LayerSink& sink,
                      const std::function<std::string(size_t)>& load, const Context& context) {
    Stage stage(context, "join");
    const PrintLayout layout = setup.layoutFrom(firstLit);
    sink.begin(layout);
    PrintInspector inspector(layout.frame);
    unsigned use = 0;
    int written = 0;
    // Blank layers wait, since those at the top are left out.
    std::vector<LayerSummary> summaries;
    std::vector<std::string> encoded;
    for (size_t number = 0; number < slabCount(setup); ++number) {
        unsigned own = 0;
        std::vector<std::string> parts;
        MessageReader(load(number))(own, parts);
        use |= own;
        std::erase(parts, "");
        for (const std::string& part : parts) {
            LayerSummary& layer = summaries.emplace_back();
            MessageReader{part}(layer.lit.width, layer.lit.runs, layer.lit.rowStarts, layer.material,
                                layer.area, encoded.emplace_back());
        }
        auto count = std::ssize(summaries);
        while (count > 0 && summaries[count - 1].material == 0) --count;
        forEach(count > 0 ? 2 : 0, 1, [&](size_t task) {
            if (task == 0) return inspector.add(std::span(summaries).first(count));
            const Layer none;
            for (int i = 0; i < count; ++i)
                sink.append({written++, none, none, summaries[i].material * layout.frame.pitch.prod()},
                            encoded[i]);
        });
        summaries.erase(summaries.begin(), summaries.begin() + count);
        encoded.erase(encoded.begin(), encoded.begin() + count);
        stage.advance(1.0 / static_cast<double>(slabCount(setup)));
    }
    SliceReport report = inspector.finish(summaries.at(0).area);
    sink.finish(report);
    setup.warnOfMaterials(use, context);
    return report;
}

}  // namespace vdbtools
