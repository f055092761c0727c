#include "vdbtools/io/image/png_decoder.h"

#include <fmt/format.h>
#include <png.h>

#include "vdbtools/io/deflate.h"

namespace vdbtools::detail {

PngDecoder::Handles::~Handles() {
    png_destroy_read_struct(&png, &info, nullptr);
}

PngDecoder::PngDecoder(const InputFile& file) : file_(file), unread_(file.bytes()) {
    const auto fail = [](png_structp png, const char* cause) {
        static_cast<const PngDecoder*>(png_get_error_ptr(png))
            ->file_.fail(fmt::format("it cannot be read as a PNG picture: {}", cause));
    };
    own_.png = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, fail, [](png_structp, const char*) {});
    own_.info = png_create_info_struct(own_.png);
    if (own_.info == nullptr) throw std::bad_alloc();
    png_set_read_fn(own_.png, &unread_, [](png_structp png, png_bytep to, size_t count) {
        std::string_view& unread = *static_cast<std::string_view*>(png_get_io_ptr(png));
        if (count > unread.size()) png_error(png, "the file is cut short");
        unread.remove_prefix(unread.copy(reinterpret_cast<char*>(to), count));
    });
    png_set_user_limits(own_.png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_read_info(own_.png, own_.info);
    if (std::uint64_t{width()} * height() / 8 / kMostDeflation > file.bytes().size())
        file.fail(fmt::format("it is far too small for its {} x {} pixels", width(), height()));
}

std::uint32_t PngDecoder::width() const {
    return png_get_image_width(own_.png, own_.info);
}

std::uint32_t PngDecoder::height() const {
    return png_get_image_height(own_.png, own_.info);
}

int PngDecoder::bits() const {
    return png_get_bit_depth(own_.png, own_.info);
}

bool PngDecoder::isGrey() const {
    return png_get_color_type(own_.png, own_.info) == PNG_COLOR_TYPE_GRAY;
}

void PngDecoder::decode(Pixels pixels, std::span<std::byte> to) {
    if (pixels != Pixels::AsStored) {
        png_set_expand(own_.png);
        png_set_gray_to_rgb(own_.png);
    }
    if (pixels == Pixels::Rgba) png_set_add_alpha(own_.png, 0xFFFF, PNG_FILLER_AFTER);
    if (pixels == Pixels::Rgb8) {
        png_set_strip_16(own_.png);
        png_set_strip_alpha(own_.png);
    }
    const int passes = png_set_interlace_handling(own_.png);
    png_read_update_info(own_.png, own_.info);
    const size_t rowBytes = png_get_rowbytes(own_.png, own_.info);
    if (rowBytes * height() != to.size()) png_error(own_.png, "its kind of pixel is unknown");
    for (int pass = 0; pass < passes; ++pass) {
        for (size_t at = 0; at < to.size(); at += rowBytes)
            png_read_row(own_.png, reinterpret_cast<png_bytep>(&to[at]), nullptr);
    }
    // A picture that lacks only its closing chunk is whole.
    if (unread_.find("IEND") != std::string_view::npos) png_read_end(own_.png, own_.info);
}

std::array<std::uint32_t, 2> PngDecoder::pixelsPerMetre() const {
    return {png_get_x_pixels_per_meter(own_.png, own_.info), png_get_y_pixels_per_meter(own_.png, own_.info)};
}

std::string PngDecoder::text(std::string_view keyword) const {
    png_textp texts = nullptr;
    const int count = png_get_text(own_.png, own_.info, &texts, nullptr);
    for (const png_text& one : std::span(texts, count)) {
        if (one.key == keyword && one.text != nullptr) return one.text;
    }
    return {};
}

}  // namespace vdbtools::detail
