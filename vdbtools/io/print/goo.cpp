// Elegoo's .goo, version 3: a header with two previews, and then each layer's settings and runs. Numbers are
// big-endian.

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/print/print_writers.h"

namespace vdbtools {
namespace {

constexpr std::uint32_t kGooHeaderBytes = 195'477;
constexpr std::string_view kGooMagic("\x07\0\0\0DLP\0", 8);
constexpr std::string_view kGooDelimiter = "\r\n";
constexpr std::uint16_t kFullLight = 255;

/// Fields in the specification's types.
struct GooFields {
    std::string bytes;

    template <class Number>
    void add(Number number) {
        const std::string little = bytesOf(number);
        bytes.append(little.rbegin(), little.rend());
    }

    void addFloats(std::initializer_list<double> numbers) {
        for (const double number : numbers) add(static_cast<float>(number));
    }

    void addShorts(std::initializer_list<int> numbers) {
        for (const int number : numbers) add(static_cast<std::uint16_t>(number));
    }

    /// One that is too long is cut between two characters.
    void addText(std::string_view text, size_t length) {
        size_t kept = std::min(text.size(), length);
        while (kept > 0 && kept < text.size() && (text[kept] & 0xC0) == 0x80) --kept;
        bytes.append(text.substr(0, kept)).append(length - kept, '\0');
    }

    /// In the middle of a square, on the colour of its corner.
    void addPreview(const Image& picture, int side) {
        for (int i = 0; i < side * side; ++i) {
            const int x = i % side - (side - picture.width) / 2;
            const int y = i / side - (side - picture.height) / 2;
            const bool inside = x >= 0 && y >= 0 && x < picture.width && y < picture.height;
            const std::uint8_t* rgb = &picture.rgb[inside ? 3 * (y * picture.width + x) : 0];
            addShorts({rgb[0] >> 3 << 11 | rgb[1] >> 2 << 5 | rgb[2] >> 3});
        }
        bytes += kGooDelimiter;
    }
};

/// A picture's pixels, row after row. A run goes on from one row into the next.
class GooRuns {
public:
    void add(int grey, size_t count) {
        if (count > 0 && grey != grey_) flush(grey);
        count_ += count;
    }

    std::string finish() {
        flush(0);
        const unsigned sum = std::accumulate(bytes_.begin() + 1, bytes_.end(), 0U);
        return std::move(bytes_ += static_cast<char>(~sum));
    }

private:
    /// The first byte has the kind, the number of further bytes of length, and the length's lowest four bits.
    void flush(int next) {
        constexpr size_t kLongest = (1 << 28) - 1;
        const unsigned kind = grey_ == 0 ? 0 : grey_ == kFull ? 3 : 1;
        while (count_ > 0) {
            const size_t length = std::min(count_, kLongest);
            const auto more = static_cast<unsigned>(std::bit_width(length) + 3) / 8;
            bytes_ += static_cast<char>(kind << 6 | more << 4 | (length & 15));
            if (kind == 1) bytes_ += static_cast<char>(grey_);
            for (unsigned i = more; i > 0; --i) bytes_ += static_cast<char>(length >> (8 * i - 4));
            count_ -= length;
        }
        grey_ = next;
    }

    std::string bytes_ = "\x55";
    int grey_ = 0;
    size_t count_ = 0;
};

class GooWriter final : public LayerSink {
public:
    explicit GooWriter(OutputFile& file) : file_(file) {}

    bool takesRuns(bool /*atHand*/) const override { return true; }

    void begin(const PrintLayout& layout) override {
        printer_ = layout.printer;
        pictures_ = PrintPictures(layout);
        envelope_ = layout.envelope;
        file_.write(std::string(kGooHeaderBytes, '\0'));
    }

    std::string encode(const PrintLayer& layer) const override {
        GooRuns runs;
        const auto add = [&](int grey, size_t count) { runs.add(grey, count); };
        layer.runs != nullptr ? pictures_.forRuns(*layer.runs, 0, add)
                              : pictures_.forRuns(GreyRuns::of(layer.greys), 0, add);
        const std::string picture = runs.finish();

        GooFields fields;
        fields.addShorts({0});  // No pause.
        fields.addFloats({printer_.buildVolume.value().z(), (layer.index + 1) * printer_.layerHeight,
                          printer_.exposureOf(layer.index), 0});
        fields.addFloats({0, 0, printer_.restTime});
        fields.addFloats({printer_.liftDistance, printer_.liftSpeed, 0, 0});
        fields.addFloats({printer_.liftDistance, printer_.retractSpeed, 0, 0});
        fields.add(kFullLight);
        fields.bytes += kGooDelimiter;
        fields.add(static_cast<std::uint32_t>(picture.size()));
        return fields.bytes.append(picture).append(kGooDelimiter);
    }

    void append(const PrintLayer& /*layer*/, std::string_view bytes) override { file_.write(bytes); }

    void finish(const SliceReport& report) override {
        file_.write(std::string(3, '\0').append(kGooMagic));
        GooFields header;
        addNames(header);
        addPreviews(header);
        addSettings(header, report);
        file_.rewriteStart(header.bytes);
    }

private:
    /// It has no true date, so that equal jobs give equal bytes.
    void addNames(GooFields& header) const {
        header.bytes.append("V3.0").append(kGooMagic);
        header.addText("vdbtools", 32);
        header.addText("", 24);
        header.addText("1980-01-01 00:00:00", 24);
        header.addText(printer_.model, 32);
        header.addText(printer_.model, 32);
        header.addText("", 32);
        header.addShorts({printer_.antialias ? 8 : 1, 0, 0});  // Anti-aliasing, grey level and blur.
    }

    void addPreviews(GooFields& header) const {
        const Envelope shown = envelope_ ? envelope_() : Envelope();
        for (const int side : {116, 290}) {
            header.addPreview(shown.mesh
                                  ? render(*shown.mesh, {.size = side, .view = View::Iso, .up = UpAxis::Z})
                                  : Image{1, 1, {0, 0, 0}},
                              side);
        }
    }

    /// The bottom layers move as the others do, and neither has a second stage.
    void addSettings(GooFields& header, const SliceReport& report) const {
        const Printer& p = printer_;
        const Eigen::Vector2d display = p.platePixels().cast<double>().cwiseProduct(p.pixelSize);
        header.add(report.layers);
        header.addShorts({pictures_.size().x(), pictures_.size().y()});
        header.add(p.mirrorX);
        header.add(p.mirrorY);
        header.addFloats({display.x(), display.y(), p.buildVolume.value().z(), p.layerHeight, p.exposure});
        header.add(true);  // The waiting times count, and not the time with the light off, which comes next.
        header.addFloats({0, 0, 0, p.restTime, 0, 0, p.restTime, p.firstExposure});
        header.add(p.bottomLayers);
        header.addFloats({p.liftDistance, p.liftSpeed, p.liftDistance, p.liftSpeed});
        header.addFloats({p.liftDistance, p.retractSpeed, p.liftDistance, p.retractSpeed});
        header.addFloats({0, 0, 0, 0, 0, 0, 0, 0});
        header.addShorts({kFullLight, kFullLight});
        header.add(false);  // These settings count, and not each layer's own, which are the same.
        header.add(static_cast<std::uint32_t>(std::min(std::round(p.printTime(report.layerVolumes)), 2e9)));
        header.addFloats({report.volume, report.volume / 1000 * p.resinDensity, 0});
        header.addText("$", 8);
        header.add(kGooHeaderBytes);
        header.add(true);  // Greys have eight bits.
        header.addShorts({p.fadeLayers});
    }

    OutputFile& file_;
    Printer printer_;
    PrintPictures pictures_;
    std::function<Envelope()> envelope_;
};

std::unique_ptr<LayerSink> gooWriter(OutputFile& file) {
    return std::make_unique<GooWriter>(file);
}

}  // namespace

namespace detail {

Format gooFormat() {
    return {
        .name = "GOO", .extensions = {".goo"}, .holds = "a print's layers as runs", .writeLayers = gooWriter};
}

}  // namespace detail
}  // namespace vdbtools
