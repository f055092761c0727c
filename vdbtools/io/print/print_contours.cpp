// The formats of outlines: the Common Layer Interface in ASCII, and SVG with a group for each layer.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/print/print_writers.h"
#include "vdbtools/slice/contours.h"

namespace vdbtools {
namespace {

/// Writes outlines in millimetres, to a hundredth of a pixel.
class ContourWriter : public LayerSink {
public:
    explicit ContourWriter(OutputFile& file) : file_(file) {}

    void begin(const PrintLayout& layout) override {
        pitch_ = layout.frame.pitch;
        window_ = {layout.corner(),
                   layout.corner() + layout.frame.size.cast<double>().cwiseProduct(pitch_).head<2>()};
        decimals_ = static_cast<int>(std::clamp(std::ceil(2 - std::log10(pitch_.minCoeff())), 3.0, 15.0));
        scale_ = std::pow(10.0, decimals_);
        file_.write(header(0));
    }

    void append(const PrintLayer& /*layer*/, std::string_view bytes) override { file_.write(bytes); }

protected:
    /// Its length must not depend on the number of layers, which is known only at the end.
    virtual std::string header(int layers) const = 0;

    void finishWith(std::string_view ending, const SliceReport& report) {
        file_.write(ending);
        file_.rewriteStart(header(report.layers));
    }

    const Eigen::AlignedBox2d& window() const { return window_; }
    double topOf(int layer) const { return (layer + 1) * pitch_.z(); }
    Eigen::Vector2d placed(const Eigen::Vector2d& pixels) const {
        return window_.min() + pixels.cwiseProduct(pitch_.head<2>());
    }

    /// CLI wants a decimal point in every real number, and no exponent.
    void addPoint(std::string& text, char before, const Eigen::Vector2d& point) const {
        for (const double number : point) {
            const fmt::format_int units(std::llround(std::abs(number) * scale_));
            text += std::exchange(before, ',');
            if (number * scale_ <= -0.5) text += '-';
            text.append(std::max(0, decimals_ + 1 - static_cast<int>(units.size())), '0')
                .append(units.data(), units.size());
            text.insert(text.end() - decimals_, '.');
        }
    }

private:
    OutputFile& file_;
    Vec3 pitch_ = Vec3::Ones();
    Eigen::AlignedBox2d window_;
    int decimals_ = 0;
    double scale_ = 1;
};

class CliWriter final : public ContourWriter {
public:
    using ContourWriter::ContourWriter;

    std::string encode(const PrintLayer& layer) const override {
        std::string text = fmt::format("$$LAYER/{:.6f}\n", topOf(layer.index));
        for (const Contour& contour : contoursOf(layer.greys)) {
            text += fmt::format("$$POLYLINE/1,{:d},{}", contour.outer, contour.points.size() + 1);
            for (const Eigen::Vector2d& point : contour.points) addPoint(text, ',', placed(point));
            addPoint(text, ',', placed(contour.points[0]));
            text += '\n';
        }
        return text;
    }

    void finish(const SliceReport& report) override { finishWith("$$GEOMETRYEND\n", report); }

private:
    std::string header(int layers) const override {
        return fmt::format(
            "$$HEADERSTART\n$$ASCII\n$$UNITS/1.0\n$$VERSION/200\n$$LABEL/1,part\n"
            "$$DIMENSION/{:.6f},0.000000,{:.6f},{:016.6f}\n$$LAYERS/{:07}\n$$HEADEREND\n$$GEOMETRYSTART\n",
            fmt::join(window().min(), ","), fmt::join(window().max(), ","), topOf(layers - 1), layers);
    }
};

/// Seen from above, so y is turned over within the window.
class SvgWriter final : public ContourWriter {
public:
    using ContourWriter::ContourWriter;

    std::string encode(const PrintLayer& layer) const override {
        std::string text =
            fmt::format(R"(<g id="layer{}" data-z="{:.6f}">)", layer.index, topOf(layer.index));
        const std::vector<Contour> contours = contoursOf(layer.greys);
        if (contours.empty()) return text + "</g>\n";
        text += R"(<path fill-rule="evenodd" d=")";
        for (const Contour& contour : contours) {
            for (size_t i = 0; i < contour.points.size(); ++i) {
                const Eigen::Vector2d point = placed(contour.points[i]);
                addPoint(text, i == 0 ? 'M' : 'L', {point.x(), 2 * window().center().y() - point.y()});
            }
            text += 'Z';
        }
        return text + "\"/></g>\n";
    }

    void finish(const SliceReport& report) override { finishWith("</svg>\n", report); }

private:
    std::string header(int /*layers*/) const override {
        const Eigen::Vector2d size = window().sizes();
        return fmt::format(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\" "
            "width=\"{0:.9g}mm\" height=\"{1:.9g}mm\" viewBox=\"{2:.12g} {0:.9g} {1:.9g}\">\n",
            size.x(), size.y(), fmt::join(window().min(), " "));
    }
};

}  // namespace

std::unique_ptr<LayerSink> cliWriter(OutputFile& file) {
    return std::make_unique<CliWriter>(file);
}

std::unique_ptr<LayerSink> svgWriter(OutputFile& file) {
    return std::make_unique<SvgWriter>(file);
}

namespace detail {

Format cliFormat() {
    return {.name = "CLI",
            .extensions = {".cli"},
            .holds = "a print's layers as contours",
            .writeLayers = cliWriter};
}

Format svgFormat() {
    return {.name = "SVG",
            .extensions = {".svg"},
            .holds = "a print's layers as contours",
            .writeLayers = svgWriter};
}

}  // namespace detail

}  // namespace vdbtools
