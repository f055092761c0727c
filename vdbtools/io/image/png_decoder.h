#pragma once

#include <span>

#include "vdbtools/platform/input_file.h"

struct png_struct_def;
struct png_info_def;

namespace vdbtools::detail {

/// Reads a PNG picture: its header at once, and its pixels on request. Every method throws BadInput.
class PngDecoder {
public:
    enum class Pixels {
        AsStored,  ///< Samples of 16 bits are big-endian.
        Rgba,      ///< With 16 bits if the picture has them, and otherwise with 8.
        Rgb8
    };

    explicit PngDecoder(const InputFile& file);

    std::uint32_t width() const;
    std::uint32_t height() const;
    int bits() const;
    bool isGrey() const;

    /// `to` must have just the size of all rows.
    void decode(Pixels pixels, std::span<std::byte> to);

    /// Zero if they are not stated.
    std::array<std::uint32_t, 2> pixelsPerMetre() const;

    /// Empty if there is none. Text may follow the pixels, so ask after decode().
    std::string text(std::string_view keyword) const;

private:
    struct Handles {
        png_struct_def* png = nullptr;
        png_info_def* info = nullptr;

        Handles() = default;
        Handles(const Handles&) = delete;
        Handles& operator=(const Handles&) = delete;
        ~Handles();
    };

    const InputFile& file_;
    std::string_view unread_;
    Handles own_;
};

}  // namespace vdbtools::detail
