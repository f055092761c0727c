#include <fmt/format.h>
#include <png.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/png.h"
#include "vdbtools/model/picture.h"

namespace vdbtools {

std::string detail::encodePng(const Image& image) {
    const auto fail = [](png_structp /*png*/, const char* cause) {
        throw IoError(fmt::format("a picture cannot be encoded: {}", cause));
    };
    struct Encoder {
        png_structp png;
        png_infop info = png_create_info_struct(png);
        ~Encoder() { png_destroy_write_struct(&png, &info); }
    } encoder{png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, fail, nullptr)};
    if (encoder.info == nullptr) throw std::bad_alloc();
    std::string bytes;
    const auto append = [](png_structp png, png_bytep more, size_t count) {
        static_cast<std::string*>(png_get_io_ptr(png))->append(reinterpret_cast<const char*>(more), count);
    };
    png_set_write_fn(encoder.png, &bytes, append, [](png_structp /*png*/) {});
    png_set_compression_level(encoder.png, 3);
    png_set_filter(encoder.png, 0, PNG_FILTER_PAETH);
    png_set_IHDR(encoder.png, encoder.info, image.width, image.height, 8, PNG_COLOR_TYPE_RGB,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    const size_t rowBytes = size_t{3} * image.width;
    if (image.rgb.size() != rowBytes * image.height) png_error(encoder.png, "its pixels do not fit its size");
    png_write_info(encoder.png, encoder.info);
    for (size_t at = 0; at < image.rgb.size(); at += rowBytes) png_write_row(encoder.png, &image.rgb[at]);
    png_write_end(encoder.png, nullptr);
    return bytes;
}

void writePng(OutputFile& file, const Image& image, const Context& context) {
    const Stage stage(context, "write");
    file.write(detail::encodePng(image));
}

namespace detail {

Format pngFormat() {
    return {
        .name = "PNG",
        .extensions = {".png"},
        .holds = "a picture",
        .attributes = "Cd",
        .test = [](const Probe& probe) { return matchIf(probe.file.bytes().starts_with("\x89PNG")); },
        .refusal = "it is a single picture; for a stack of slices, name their folder",
        .writeWhole =
            [](OutputFile& file, const Model& model, const WriteOptions& options, const Context& context) {
                writePng(file, pictureOf(model, options.picture, options.colourBy, context), context);
            }};
}

}  // namespace detail

}  // namespace vdbtools
