#include <fmt/format.h>
#include <spng.h>

#include "vdbtools/io/deflate.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/slices.h"

namespace vdbtools {
namespace {

void readPngPlace(spng_ctx* decoder, Slices& slice) {
    spng_phys resolution{};
    if (spng_get_phys(decoder, &resolution) == 0 && resolution.unit_specifier == 1 &&
        !isScreenResolution(resolution.ppu_x / 1000.0)) {
        slice.steps = {1000.0 / resolution.ppu_x, 1000.0 / resolution.ppu_y, 0};
    }
    std::uint32_t count = 0;
    if (spng_get_text(decoder, nullptr, &count) != 0) return;
    std::vector<spng_text> texts(count);
    if (spng_get_text(decoder, texts.data(), &count) != 0) return;
    for (const spng_text& text : texts) {
        if (text.keyword == kSliceKeyword && text.text != nullptr) slice.description = text.text;
    }
}

std::string bigEndianBytes(std::uint32_t number) {
    return bytesOf(__builtin_bswap32(number));
}

std::string pngChunk(std::string_view name, const std::string& content) {
    const std::string named = std::string(name) + content;
    return bigEndianBytes(content.size()) + named + bigEndianBytes(crcOf(named));
}

}  // namespace

Slices readPngSlice(const InputFile& file) {
    const auto check = [&](int status) {
        if (status != 0)
            file.fail(fmt::format("it cannot be read as a PNG picture: {}", spng_strerror(status)));
    };
    const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> decoder(spng_ctx_new(0), &spng_ctx_free);
    check(spng_set_png_buffer(decoder.get(), file.bytes().data(), file.bytes().size()));
    spng_ihdr header{};
    check(spng_get_ihdr(decoder.get(), &header));
    if (std::uint64_t{header.width} * header.height / 8 / kMostDeflation > file.bytes().size())
        file.fail(fmt::format("it is far too small for its {} x {} pixels", header.width, header.height));
    const bool plain = header.color_type == SPNG_COLOR_TYPE_GRAYSCALE && header.bit_depth >= 8;
    const Scalar scalar{'U', header.bit_depth == 16 ? size_t{2} : 1};
    const int format = plain ? SPNG_FMT_PNG : scalar.size == 2 ? SPNG_FMT_RGBA16 : SPNG_FMT_RGBA8;
    size_t size = 0;
    check(spng_decoded_image_size(decoder.get(), format, &size));

    Slices slice;
    ImageVolume& image = slice.image;
    image.size = checkedSize(file, Vec3(header.width, header.height, 1));
    image.type = sampleTypeOf(scalar);
    file.context().requireMemory(static_cast<double>(size) + 4.0 * static_cast<double>(image.count()),
                                 "reading " + file.path().string());
    image.values.resize(image.count());
    Buffer<char> pixels(size);
    check(spng_decode_image(decoder.get(), pixels.data(), size, format, plain ? 0 : SPNG_DECODE_TRNS));
    if (plain) {
        decodeSamples(pixels.data(), scalar, false, image.values);
    } else {
        const PixelFormat rgba{.channels = 4, .colour = true, .opaque = scalar.size == 2 ? 65535.0F : 255.0F};
        Buffer<float> row(size_t{4} * header.width);
        for (size_t y = 0; y < header.height; ++y) {
            decodeSamples(pixels.data() + y * row.size() * scalar.size, scalar, false, row);
            rgba.toGrey(row.data(), std::span(image.values).subspan(y * header.width, header.width));
        }
    }
    readPngPlace(decoder.get(), slice);
    return slice;
}

// The chunks are put together here because libspng is bound to zlib, which is several times slower.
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
                                  static_cast<char>(rgba ? SPNG_COLOR_TYPE_TRUECOLOR_ALPHA : 0) +
                                  std::string(3, '\0'));
    bytes += pngChunk("tEXt", std::string(kSliceKeyword) + '\0' + slice.description);
    const Eigen::Array2d perMetre = (1000 / slice.pixelSize.array()).round();
    if ((perMetre >= 1 && perMetre < 2e9).all()) {
        bytes += pngChunk("pHYs", bigEndianBytes(static_cast<std::uint32_t>(perMetre.x())) +
                                      bigEndianBytes(static_cast<std::uint32_t>(perMetre.y())) + '\1');
    }
    return bytes + pngChunk("IDAT", packedRows) + pngChunk("IEND", {});
}

}  // namespace vdbtools
