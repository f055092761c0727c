// A folder of PNG files with a manifest: grey for most printers, and RGBA for voxel printing.

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "vdbtools/io/print/print_writers.h"

namespace vdbtools {
namespace {

class PrintFolderWriter final : public LayerSink {
public:
    PrintFolderWriter(OutputFolder& folder, std::vector<Material> materials)
        : folder_(folder), materials_(std::move(materials)) {}

    bool takesRuns(bool atHand) const override { return atHand; }

    void begin(const PrintLayout& layout) override {
        printer_ = layout.printer;
        pictures_ = PrintPictures(layout);
        blank_ = Layer(layout.frame.size.x(), layout.frame.size.y());
        digits_ = std::max<size_t>(4, std::to_string(layout.frame.size.z() - 1).size());
        for (size_t i = 0; printer_.voxelPrint && i < layout.materials; ++i) {
            if (i == materials_.size())
                materials_.push_back({fmt::format("material {}", i + 1), usualColour(i)});
            palette_.push_back(materials_[i].colour);
        }
    }

    std::string encode(const PrintLayer& layer) const override {
        return printer_.voxelPrint ? pictures_.encode(layer.materials, layer.index, palette_)
                                   : pictures_.encodeGreys(layer);
    }

    void append(const PrintLayer& layer, std::string_view bytes) override {
        folder_.write(fmt::format("{}{:0{}}.png", kSlicePrefix, layer.index, digits_), bytes);
    }

    void finish(const SliceReport& report) override {
        constexpr int kFewestForVoxelPrint = 30;
        int count = report.layers;
        for (; printer_.voxelPrint && count < kFewestForVoxelPrint; ++count) {
            const PrintLayer empty{count, blank_, blank_, 0};
            append(empty, encode(empty));
        }
        folder_.write(kManifestName,
                      manifest(count).dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
    }

private:
    nlohmann::ordered_json manifest(int layers) const {
        const auto column = [&](int i) {
            const Vec3 numbers = pictures_.indexToWorld().affine().col(i).array() + 0.0;
            return std::array{numbers.x(), numbers.y(), numbers.z()};
        };
        nlohmann::ordered_json all{{"generator", kSliceKeyword},
                                   {"version", 1},
                                   {"files", fmt::format("{}%0{}d.png", kSlicePrefix, digits_)},
                                   {"layers", layers},
                                   {"width", pictures_.size().x()},
                                   {"height", pictures_.size().y()},
                                   {"unit", "mm"},
                                   {"pixel_size", {printer_.pixelSize.x(), printer_.pixelSize.y()}},
                                   {"layer_height", printer_.layerHeight},
                                   {"origin", column(3)},
                                   {"column_step", column(0)},
                                   {"row_step", column(1)}};
        if (!printer_.model.empty()) all["printer"] = printer_.model;
        const bool exposed =
            printer_.exposure != Printer().exposure || printer_.firstExposure != Printer().firstExposure;
        if (exposed || printer_.isResin()) {
            all["exposure"] = printer_.exposure;
            all["first_exposure"] = printer_.firstExposure;
            all["fade_layers"] = printer_.fadeLayers;
        }
        if (printer_.voxelPrint) all["background"] = Colour{};
        for (size_t i = 0; i < palette_.size(); ++i)
            all["materials"].push_back({{"name", materials_[i].name}, {"color", palette_[i]}});
        return all;
    }

    OutputFolder& folder_;
    std::vector<Material> materials_;
    std::vector<Colour> palette_;
    Printer printer_;
    PrintPictures pictures_;
    Layer blank_;
    size_t digits_ = 4;
};

}  // namespace

Colour usualColour(size_t material) {
    constexpr std::array<Colour, kMostMaterials> kColours{{{0, 255, 255, 255},
                                                           {255, 0, 255, 255},
                                                           {255, 255, 0, 255},
                                                           {32, 32, 32, 255},
                                                           {255, 255, 255, 255},
                                                           {128, 128, 128, 255}}};
    return kColours[material % kMostMaterials];
}

std::unique_ptr<LayerSink> sliceWriter(OutputFolder& folder, std::vector<Material> materials) {
    return std::make_unique<PrintFolderWriter>(folder, std::move(materials));
}

}  // namespace vdbtools
