// Prusa's archives: a picture for each layer, the job in config.ini, and the printer in prusaslicer.ini.

#include <fmt/format.h>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/print/print_writers.h"
#include "vdbtools/io/zip.h"

namespace vdbtools {
namespace {

class Sl1Writer final : public LayerSink {
public:
    explicit Sl1Writer(OutputFile& file) : zip_(file), job_(file.path().stem()) {
        // The name goes into an .ini file, and into the archive's names.
        std::ranges::replace_if(
            job_, [](unsigned char c) { return c > 127 || (std::isalnum(c) == 0 && c != '-'); }, '_');
    }

    bool takesRuns(bool atHand) const override { return atHand; }

    void begin(const PrintLayout& layout) override {
        printer_ = layout.printer;
        pictures_ = PrintPictures(layout);
    }

    std::string encode(const PrintLayer& layer) const override {
        const std::string picture = pictures_.encodeGreys(layer);
        // Most of a small picture is the code for blank rows, again and again, which packs well.
        return ZipWriter::pack(picture, picture.size() < 40'000);
    }

    void append(const PrintLayer& layer, std::string_view bytes) override {
        zip_.addPacked(fmt::format("{}{:05}.png", job_, layer.index), bytes);
    }

    void finish(const SliceReport& report) override {
        zip_.add("config.ini", describeJob(report));
        zip_.add("prusaslicer.ini", describePrinter());
        zip_.finish();
    }

private:
    /// It has no true date, so that equal jobs give equal bytes.
    std::string describeJob(const SliceReport& report) const {
        const auto slow = std::ranges::count_if(report.layerVolumes,
                                                [&](double volume) { return printer_.tiltsSlowly(volume); });
        return fmt::format(
            "action = print\njobDir = {}\nexpTime = {}\nexpTimeFirst = {}\nexpUserProfile = 0\n"
            "fileCreationTimestamp = 1980-01-01 at 00:00:00 UTC\nhollow = {:d}\nlayerHeight = "
            "{}\nmaterialName = \n"
            "numFade = {}\nnumFast = {}\nnumSlow = {}\nprintProfile = \nprintTime = {:.6f}\nprinterModel = "
            "{}\n"
            "printerProfile = \nprinterVariant = default\nprusaSlicerVersion = vdbtools\nusedMaterial = "
            "{:.6f}\n",
            job_, printer_.exposure, printer_.firstExposure, !report.cavities.empty(), printer_.layerHeight,
            printer_.fadeLayers, report.layers - slow, slow, printer_.printTime(report.layerVolumes),
            printer_.model, report.volume / 1000);
    }

    std::string describePrinter() const {
        const Eigen::Vector2i pixels = printer_.platePixels();
        const Eigen::Vector2d display = pixels.cast<double>().cwiseProduct(printer_.pixelSize);
        return fmt::format(
            "area_fill = 50\nbed_shape = 0x0,{0:.8g}x0,{0:.8g}x{1:.8g},0x{1:.8g}\ndisplay_height = {1:.8g}\n"
            "display_mirror_x = {2:d}\ndisplay_mirror_y = {3:d}\ndisplay_orientation = {4}\ndisplay_pixels_x "
            "= {5}\n"
            "display_pixels_y = {6}\ndisplay_width = {0:.8g}\nexposure_time = {7}\nfaded_layers = {8}\n"
            "fast_tilt_time = {9}\ngamma_correction = {10:d}\ninitial_exposure_time = {11}\n"
            "initial_layer_height = {12}\nlayer_height = {12}\nmax_print_height = {13}\npad_enable = 0\n"
            "printer_model = {14}\nprinter_technology = SLA\nslow_tilt_time = {15}\nsupports_enable = 0\n",
            display.x(), display.y(), printer_.mirrorX, printer_.mirrorY,
            printer_.portrait ? "portrait" : "landscape", pixels.x(), pixels.y(), printer_.exposure,
            printer_.fadeLayers, printer_.tiltTime, printer_.antialias, printer_.firstExposure,
            printer_.layerHeight, printer_.buildVolume.value().z(), printer_.model, printer_.slowTiltTime());
    }

    ZipWriter zip_;
    std::string job_;
    Printer printer_;
    PrintPictures pictures_;
};

}  // namespace

std::unique_ptr<LayerSink> sl1Writer(OutputFile& file) {
    return std::make_unique<Sl1Writer>(file);
}

namespace detail {

Format sl1Format() {
    return {.name = "SL1",
            .extensions = {".sl1", ".sl1s"},
            .holds = "a print's layers as pictures",
            .writeLayers = sl1Writer};
}

}  // namespace detail

}  // namespace vdbtools
