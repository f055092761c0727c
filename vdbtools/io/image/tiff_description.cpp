#include "vdbtools/io/image/tiff_description.h"

#include <fmt/format.h>

#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/xml.h"

namespace vdbtools {
namespace {

/// Programs often call a plain stack's slices channels or frames, so only a mixture is refused.
void requireOneSeries(const InputFile& file, const Vec3& counts) {
    if ((counts.array() > 1).count() > 1) {
        file.fail(fmt::format("it mixes {} channels, {} slices and {} frames; save one channel of one frame",
                              counts[0], counts[1], counts[2]));
    }
}

/// Returns the number of pages that the description announces.
double readImageJ(const InputFile& file, const Eigen::Array2d& resolution, Slices& slices) {
    const auto value = [&](std::string_view key) { return describedAs(slices.description, key); };
    const auto number = [&](std::string_view key) { return parseNumber(value(key)).value_or(1); };
    requireOneSeries(file, {number("channels"), number("slices"), number("frames")});
    const bool calibrated = !value("unit").empty() && !value("unit").starts_with("pixel");
    if (calibrated || !value("spacing").empty()) {
        const double unit = slices.image.unit =
            calibrated ? detail::millimetresOrWarn(value("unit"), file) : 1;
        const auto scale = [&](std::string_view key) {
            return millimetresIn(value(key)).value_or(unit) / unit;
        };
        const Eigen::Array2d pixel = (resolution > 0).select(1 / resolution, 1);
        // ImageJ leaves out a spacing of 1.
        slices.steps = {pixel.x(), pixel.y() * scale("yunit"), std::abs(number("spacing")) * scale("zunit")};
    }
    return number("images");
}

void readOme(const InputFile& file, Slices& slices) {
    pugi::xml_document document;
    if (!document.load_string(slices.description.c_str())) return;
    const pugi::xml_node pixels = childNamed(childNamed(document.document_element(), "Image"), "Pixels");
    const auto number = [&](const std::string& name) {
        return parseNumber(pixels.attribute(name.c_str()).value()).value_or(0);
    };
    const double samples = childNamed(pixels, "Channel").attribute("SamplesPerPixel").as_double(1);
    requireOneSeries(file, {number("SizeC") / samples, number("SizeZ"), number("SizeT")});
    for (int axis = 0; axis < 3 && number("PhysicalSizeX") > 0; ++axis) {
        const std::string name = fmt::format("PhysicalSize{}", "XYZ"[axis]);
        const double unit =
            millimetresIn(pixels.attribute((name + "Unit").c_str()).as_string("um")).value_or(1);
        if (axis == 0) slices.image.unit = unit;
        slices.steps[axis] = number(name) * (unit / slices.image.unit);
    }
}

/// tifffile gives its array's shape, as in {"shape": [30, 40, 50]}. Returns the number of pages in that.
double readArrayShape(const InputFile& file, const TiffTags& tags, std::string_view description) {
    std::string list(description.substr(0, description.find(']')));
    std::replace(list.begin(), list.end(), ',', ' ');
    std::string_view words = std::string_view(list).substr(list.find('[') + 1);
    double samples = 1;
    int axes = tags.channels > 1 ? -1 : 0;
    while (const std::optional<double> length = parseNumber(takeWord(words))) {
        samples *= *length;
        axes += *length > 1 ? 1 : 0;
    }
    if (axes > 3) file.fail(fmt::format("its array has {} axes; save one channel of one frame", axes));
    return samples / tags.channels / tags.width / tags.height;
}

}  // namespace

double readTiffDescription(const InputFile& file, const TiffTags& tags, Slices& slices) {
    const Eigen::Array2d& resolution = tags.resolution;
    if ((resolution > 0).all() && !(resolution == 1).all() && !isScreenResolution(resolution.x() / tags.unit))
        slices.steps.head<2>() = tags.unit / resolution;
    if (slices.description.starts_with("ImageJ=")) return readImageJ(file, resolution, slices);
    if (const size_t shape = slices.description.find(R"("shape": [)");
        slices.description.starts_with('{') && shape != std::string::npos)
        return readArrayShape(file, tags, std::string_view(slices.description).substr(shape));
    if (slices.description.find("OME") != std::string::npos) readOme(file, slices);
    return 0;
}

}  // namespace vdbtools
