// Written without libtiff, which would compress the pages one after the other.

#include <fmt/format.h>
#include <tiff.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/slices.h"

namespace vdbtools {
namespace {

struct TiffEntry {
    std::uint16_t tag;
    std::uint16_t type;
    std::uint32_t count;
    std::uint32_t value;  ///< Or where it is, if it is longer than this.
};

/// Offsets must be even.
std::string paddedToEven(std::string bytes) {
    if (bytes.size() % 2 != 0) bytes += '\0';
    return bytes;
}

/// Pixels for each unit of length, as a fraction.
std::string tiffResolution(double step) {
    constexpr double kGreatest = 4e9;
    const double pixels = std::clamp(std::pow(10, std::floor(std::log10(kGreatest / step))), 1.0, 1e9);
    return bytesOf(static_cast<std::uint32_t>(pixels)) +
           bytesOf(static_cast<std::uint32_t>(std::clamp(std::round(pixels * step), 1.0, kGreatest)));
}

}  // namespace

void writeTiff(OutputFile& file, const ImageVolume& image, const Context& context) {
    const SliceView view(image);
    const SampleType type = typeToWrite(image);
    const std::vector<std::string> pages = mapChunks<std::string>(view.size().z(), 1, [&](Range chunk) {
        context.checkCancelled();
        std::string bytes;
        Buffer<float> row(view.size().x());
        for (int y = 0; y < view.size().y(); ++y) {
            view.copyRow(static_cast<int>(chunk.first), y, row);
            encodeSamples(row, type, bytes);
        }
        return zlibCompress(bytes);
    });

    // The header, two resolutions and the description come first; then each page's directory and its strip.
    const std::string description =
        fmt::format("ImageJ=1.11a\nimages={0}\nslices={0}\nspacing={1}\nloop=false\n{2}", pages.size(),
                    view.steps().z(), view.describe(0)) +
        '\0';
    const std::string shared =
        paddedToEven(tiffResolution(view.steps().x()) + tiffResolution(view.steps().y()) + description);
    constexpr std::uint32_t kSharedAt = 8;
    size_t position = kSharedAt + shared.size();
    file.write(std::string("II*\0", 4) + bytesOf(static_cast<std::uint32_t>(position)) + shared);

    const Scalar scalar = scalarOf(type);
    const int format = scalar.kind == 'F'   ? SAMPLEFORMAT_IEEEFP
                       : scalar.kind == 'I' ? SAMPLEFORMAT_INT
                                            : SAMPLEFORMAT_UINT;
    for (const std::string& page : pages) {
        const bool first = &page == &pages.front();
        const size_t stripAt = position + 2 + (first ? 14 : 13) * sizeof(TiffEntry) + 4;
        position = stripAt + page.size() + page.size() % 2;
        if (position > std::numeric_limits<std::uint32_t>::max())
            throw TooLarge(fmt::format("{}: a TIFF file holds 4 GiB at most; write NRRD or NIfTI",
                                       file.path().string()));
        std::string entries;
        const auto add = [&](std::uint16_t tag, std::uint16_t kind, size_t value, size_t count = 1) {
            entries += bytesOf(
                TiffEntry{tag, kind, static_cast<std::uint32_t>(count), static_cast<std::uint32_t>(value)});
        };
        add(TIFFTAG_IMAGEWIDTH, TIFF_LONG, view.size().x());
        add(TIFFTAG_IMAGELENGTH, TIFF_LONG, view.size().y());
        add(TIFFTAG_BITSPERSAMPLE, TIFF_SHORT, 8 * scalar.size);
        add(TIFFTAG_COMPRESSION, TIFF_SHORT, COMPRESSION_ADOBE_DEFLATE);
        add(TIFFTAG_PHOTOMETRIC, TIFF_SHORT, PHOTOMETRIC_MINISBLACK);
        if (first) add(TIFFTAG_IMAGEDESCRIPTION, TIFF_ASCII, kSharedAt + 16, description.size());
        add(TIFFTAG_STRIPOFFSETS, TIFF_LONG, stripAt);
        add(TIFFTAG_SAMPLESPERPIXEL, TIFF_SHORT, 1);
        add(TIFFTAG_ROWSPERSTRIP, TIFF_LONG, view.size().y());
        add(TIFFTAG_STRIPBYTECOUNTS, TIFF_LONG, page.size());
        add(TIFFTAG_XRESOLUTION, TIFF_RATIONAL, kSharedAt);
        add(TIFFTAG_YRESOLUTION, TIFF_RATIONAL, kSharedAt + 8);
        add(TIFFTAG_RESOLUTIONUNIT, TIFF_SHORT, RESUNIT_NONE);
        add(TIFFTAG_SAMPLEFORMAT, TIFF_SHORT, format);
        const auto next = static_cast<std::uint32_t>(&page == &pages.back() ? 0 : position);
        file.write(bytesOf(static_cast<std::uint16_t>(entries.size() / sizeof(TiffEntry))) + entries +
                   bytesOf(next));
        file.write(paddedToEven(page));
    }
}

}  // namespace vdbtools
