#include <png.h>

#include "vdbtools/io/deflate.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/png_decoder.h"
#include "vdbtools/io/image/slices.h"

namespace vdbtools {
namespace {

std::string bigEndianBytes(std::uint32_t number) {
    return bytesOf(__builtin_bswap32(number));
}

std::string pngChunk(std::string_view name, const std::string& content) {
    const std::string named = std::string(name) + content;
    return bigEndianBytes(content.size()) + named + bigEndianBytes(crcOf(named));
}

}  // namespace

Slices readPngSlice(const InputFile& file) {
    using Pixels = detail::PngDecoder::Pixels;
    detail::PngDecoder decoder(file);
    const size_t width = decoder.width();
    const bool plain = decoder.isGrey() && decoder.bits() >= 8;
    const Scalar scalar{'U', decoder.bits() == 16 ? size_t{2} : 1};

    Slices slice;
    ImageVolume& image = slice.image;
    image.size = checkedSize(file, Vec3(decoder.width(), decoder.height(), 1));
    image.type = sampleTypeOf(scalar);
    const size_t size = image.count() * scalar.size * (plain ? 1 : 4);
    file.context().requireMemory(static_cast<double>(size) + 4.0 * static_cast<double>(image.count()),
                                 "reading " + file.path().string());
    image.values.resize(image.count());
    Buffer<char> pixels(size);
    decoder.decode(plain ? Pixels::AsStored : Pixels::Rgba, std::as_writable_bytes(std::span(pixels)));
    if (plain) {
        decodeSamples(pixels.data(), scalar, /*bigEndian=*/true, image.values);
    } else {
        const PixelFormat rgba{.channels = 4, .colour = true, .opaque = scalar.size == 2 ? 65535.0F : 255.0F};
        Buffer<float> row(4 * width);
        for (size_t y = 0; y < decoder.height(); ++y) {
            decodeSamples(pixels.data() + y * row.size() * scalar.size, scalar, /*bigEndian=*/true, row);
            rgba.toGrey(row.data(), std::span(image.values).subspan(y * width, width));
        }
    }
    const auto [across, down] = decoder.pixelsPerMetre();
    if (across > 0 && down > 0 && !isScreenResolution(across / 1000.0))
        slice.steps = {1000.0 / across, 1000.0 / down, 0};
    slice.description = decoder.text(kSliceKeyword);
    return slice;
}

// The chunks are put together here because libpng is bound to zlib, which is several times slower.
std::string encodePngSlice(const PngSlice& slice, const std::function<void(int, std::span<float>)>& fillRow) {
    std::string rows;
    Buffer<float> row(slice.width);
    for (int y = 0; y < slice.height; ++y) {
        fillRow(y, row);
        rows += '\0';  // No filter.
        const size_t start = rows.size();
        encodeSamples(row, slice.bits == 8 ? SampleType::UInt8 : SampleType::UInt16, rows);
        for (size_t i = start; slice.bits == 16 && i < rows.size(); i += 2) std::swap(rows[i], rows[i + 1]);
    }
    return pngOfRows(slice, zlibCompress(rows));
}

std::string pngOfRows(const PngSlice& slice, const std::string& packedRows) {
    const bool rgba = slice.bits == 32;
    std::string bytes = "\x89PNG\r\n\x1A\n";
    bytes += pngChunk("IHDR", bigEndianBytes(slice.width) + bigEndianBytes(slice.height) +
                                  static_cast<char>(rgba ? 8 : slice.bits) +
                                  static_cast<char>(rgba ? PNG_COLOR_TYPE_RGBA : 0) + std::string(3, '\0'));
    bytes += pngChunk("tEXt", std::string(kSliceKeyword) + '\0' + slice.description);
    const Eigen::Array2d perMetre = (1000 / slice.pixelSize.array()).round();
    if ((perMetre >= 1 && perMetre < 2e9).all()) {
        bytes += pngChunk("pHYs", bigEndianBytes(static_cast<std::uint32_t>(perMetre.x())) +
                                      bigEndianBytes(static_cast<std::uint32_t>(perMetre.y())) + '\1');
    }
    return bytes + pngChunk("IDAT", packedRows) + pngChunk("IEND", {});
}

}  // namespace vdbtools
