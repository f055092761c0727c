#include <fmt/format.h>
#include <tiffio.h>

#include <cstdarg>

#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/slices.h"
#include "vdbtools/io/image/tiff_description.h"

namespace vdbtools {
namespace {

/// libtiff on a file in memory. Each thread needs its own.
class TiffHandle {
public:
    explicit TiffHandle(const InputFile& file) : file_(file) {
        TIFFOpenOptions* options = TIFFOpenOptionsAlloc();
        TIFFOpenOptionsSetErrorHandlerExtR(options, keepError, this);
        TIFFOpenOptionsSetWarningHandlerExtR(
            options, [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
        tiff_ = TIFFClientOpenExt(
            "", "r", this, read, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; }, seek,
            [](thandle_t) { return 0; }, [](thandle_t self) { return toff_t{of(self).file_.bytes().size()}; },
            nullptr, nullptr, options);
        TIFFOpenOptionsFree(options);
        if (tiff_ == nullptr) failDamaged(0);
    }
    TiffHandle(const TiffHandle&) = delete;
    TiffHandle& operator=(const TiffHandle&) = delete;
    ~TiffHandle() { TIFFClose(tiff_); }

    TIFF* get() const { return tiff_; }

    template <class Value>
    Value tag(std::uint32_t name, Value fallback) const {
        TIFFGetField(tiff_, name, &fallback);
        return fallback;
    }

    [[noreturn]] void fail(size_t page, std::string_view cause) const {
        file_.fail(fmt::format("page {}: {}", page + 1, cause));
    }

    [[noreturn]] void failDamaged(size_t page) const {
        fail(page, fmt::format("the TIFF data is damaged or cut short{}",
                               error_.empty() ? "" : " (" + error_ + ")"));
    }

private:
    static TiffHandle& of(thandle_t self) { return *static_cast<TiffHandle*>(self); }

    static int keepError(TIFF*, void* self, const char*, const char* format, va_list arguments) {
        std::array<char, 160> text{};
        static_cast<void>(std::vsnprintf(text.data(), text.size(), format, arguments));
        std::replace(text.begin(), text.end(), '\n', ' ');
        of(self).error_ = text.data();
        return 1;
    }

    static tmsize_t read(thandle_t self, void* to, tmsize_t count) {
        const std::string_view bytes = of(self).file_.bytes();
        const size_t copied =
            bytes.copy(static_cast<char*>(to), count, std::min(of(self).position_, bytes.size()));
        of(self).position_ += copied;
        return static_cast<tmsize_t>(copied);
    }

    static toff_t seek(thandle_t self, toff_t offset, int whence) {
        size_t& position = of(self).position_;
        return position = offset + (whence == SEEK_SET   ? 0
                                    : whence == SEEK_CUR ? position
                                                         : of(self).file_.bytes().size());
    }

    const InputFile& file_;
    size_t position_ = 0;
    std::string error_;
    TIFF* tiff_ = nullptr;
};

/// Decodes the page at which a handle stands.
class TiffPage {
public:
    TiffPage(const TiffHandle& tiff, size_t number, bool keepIndices)
        : tiff_(tiff),
          number_(number),
          width_(tiff.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH, 0)),
          height_(tiff.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH, 0)),
          bits_(tiff.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1)),
          orientation_(tiff.tag<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT)) {
        if (orientation_ > ORIENTATION_BOTLEFT)
            tiff.fail(number, "pictures stored on their side are not read");
        readNumberType();
        readColours(keepIndices);
    }

    Vec3 size() const { return {static_cast<double>(width_), static_cast<double>(height_), 1}; }
    Scalar scalar() const { return scalar_; }
    SampleType type() const { return palette_.empty() ? sampleTypeOf(scalar_) : SampleType::UInt8; }
    bool isPlain() const { return pixel_.channels == 1 && bits_ == 8 * scalar_.size && palette_.empty(); }
    std::string describe() const { return fmt::format("{} x {} pixels of {} bits", width_, height_, bits_); }

    void decode(std::span<float> grey, const InputFile& file) const {
        if (pixel_.channels == 1) {
            decodeChannels(grey.data(), file);
        } else {
            file.requireRoom(static_cast<double>(grey.size()), pixel_.channels * sizeof(float));
            Buffer<float> channels(grey.size() * pixel_.channels);
            decodeChannels(channels.data(), file);
            pixel_.toGrey(channels.data(), grey);
        }
        if (!palette_.empty()) {
            for (float& value : grey) value = palette_[static_cast<size_t>(value)];
        }
        // Reversing all pixels turns the picture by a half.
        const bool upsideDown = orientation_ == ORIENTATION_BOTLEFT || orientation_ == ORIENTATION_BOTRIGHT;
        if (upsideDown) std::reverse(grey.begin(), grey.end());
        if (orientation_ == ORIENTATION_TOPRIGHT || orientation_ == ORIENTATION_BOTLEFT) {
            for (size_t y = 0; y < height_; ++y)
                std::reverse(grey.data() + y * width_, grey.data() + (y + 1) * width_);
        }
    }

private:
    void readNumberType() {
        const auto format = tiff_.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
        scalar_ = {format == SAMPLEFORMAT_IEEEFP ? 'F'
                   : format == SAMPLEFORMAT_INT  ? 'I'
                                                 : 'U',
                   (bits_ + 7) / 8};
        const bool whole = bits_ == 8 || bits_ == 16 || bits_ == 32 || bits_ == 64;
        const bool known = scalar_.kind == 'F' ? whole && bits_ >= 32
                                               : whole || (scalar_.kind == 'U' && bits_ > 0 && bits_ < 16);
        if (!known || format > SAMPLEFORMAT_VOID)
            tiff_.fail(number_,
                       fmt::format("samples of {} bits in sample format {} are not read", bits_, format));
        if (tiff_.tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1) > 1)
            tiff_.fail(number_, "pages with a depth are not read; save one page for each slice");
        const auto compression = tiff_.tag<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
        if (TIFFIsCODECConfigured(compression) == 0)
            tiff_.fail(number_,
                       fmt::format("compression {} is not read; save it with Deflate or LZW", compression));
    }

    void readColours(bool keepIndices) {
        auto model = tiff_.tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
        if (model == PHOTOMETRIC_YCBCR &&
            tiff_.tag<std::uint16_t>(TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG) {
            TIFFSetField(tiff_.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
            model = PHOTOMETRIC_RGB;
        }
        pixel_ = {.channels = tiff_.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1),
                  .colour = model == PHOTOMETRIC_RGB,
                  .whole = scalar_.kind != 'F'};
        const size_t needed = pixel_.colour ? 3 : 1;
        if (model > PHOTOMETRIC_PALETTE || pixel_.channels < needed || pixel_.channels > needed + 1) {
            tiff_.fail(number_,
                       fmt::format("its {} in colour model {} cannot be read; save it as grey or RGB",
                                   counted(pixel_.channels, "channel"), model));
        }
        std::uint16_t extras = 0;
        std::uint16_t* kinds = nullptr;
        TIFFGetField(tiff_.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds);
        if (pixel_.channels > needed && extras > 0 && kinds[0] == EXTRASAMPLE_UNASSALPHA)
            pixel_.opaque = pixel_.whole ? std::ldexp(1.0F, static_cast<int>(bits_)) - 1 : 1;

        std::array<std::uint16_t*, 3> map{};
        if (model != PHOTOMETRIC_PALETTE || keepIndices || scalar_.kind != 'U' || bits_ > 16 ||
            TIFFGetField(tiff_.get(), TIFFTAG_COLORMAP, map.data(), &map[1], &map[2]) == 0)
            return;
        palette_.resize(size_t{1} << bits_);
        for (size_t i = 0; i < palette_.size(); ++i) {
            const Vec3f rgb(map[0][i] >> 8, map[1][i] >> 8, map[2][i] >> 8);
            PixelFormat{.channels = 3, .colour = true}.toGrey(rgb.data(), {&palette_[i], 1});
        }
    }

    void decodeRow(const char* from, std::span<float> to) const {
        if (bits_ == 8 * scalar_.size) return decodeSamples(from, scalar_, false, to);
        const float scale = bits_ == 1 && palette_.empty() ? 255 : 1;
        size_t bit = 0;
        for (float& value : to) {
            unsigned number = 0;
            for (size_t i = 0; i < bits_; ++i, ++bit)
                number = number << 1 | (from[bit / 8] >> (7 - bit % 8) & 1);
            value = scale * static_cast<float>(number);
        }
    }

    /// A strip is a tile as wide as the picture. Either has all channels, or one.
    void decodeChannels(float* to, const InputFile& file) const {
        TIFF* tiff = tiff_.get();
        const bool tiled = TIFFIsTiled(tiff) != 0;
        const size_t across = tiled ? tiff_.tag<std::uint32_t>(TIFFTAG_TILEWIDTH, 0) : width_;
        const size_t down =
            tiff_.tag<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, height_);
        const bool planar =
            tiff_.tag<std::uint16_t>(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE;
        const size_t planes = planar ? pixel_.channels : 1;
        const size_t together = pixel_.channels / planes;
        const size_t rowBytes = (across * together * bits_ + 7) / 8;
        const tmsize_t tileBytes = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
        if (across == 0 || down == 0 || tileBytes <= 0) tiff_.failDamaged(number_);
        if (tileBytes > 1 << 24) file.requireRoom(1, tileBytes);
        Buffer<char> tile(tileBytes);
        Buffer<float> row(width_ * together);
        std::uint32_t index = 0;
        for (size_t plane = 0; plane < planes; ++plane) {
            for (size_t top = 0; top < height_; top += down) {
                for (size_t left = 0; left < width_; left += across) {
                    const size_t rows = std::min(down, height_ - top);
                    const size_t count = std::min(across, width_ - left) * together;
                    const tmsize_t got = (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
                        tiff, index++, tile.data(), tileBytes);
                    if (got < static_cast<tmsize_t>(rows * rowBytes)) tiff_.failDamaged(number_);
                    for (size_t y = 0; y < rows; ++y) {
                        float* first = to + ((top + y) * width_ + left) * pixel_.channels + plane;
                        decodeRow(&tile[y * rowBytes], {planes == 1 ? first : row.data(), count});
                        for (size_t i = 0; planes > 1 && i < count; ++i) first[i * planes] = row[i];
                    }
                }
            }
        }
    }

    const TiffHandle& tiff_;
    size_t number_;
    size_t width_;
    size_t height_;
    size_t bits_;
    int orientation_;
    Scalar scalar_;
    PixelFormat pixel_;
    std::vector<float> palette_;
};

/// Where the pages' directories are. Thumbnails and masks are no slices.
std::vector<toff_t> findTiffPages(const TiffHandle& tiff) {
    std::vector<toff_t> pages;
    for (;;) {
        if ((tiff.tag<std::uint32_t>(TIFFTAG_SUBFILETYPE, 0) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0)
            pages.push_back(TIFFCurrentDirOffset(tiff.get()));
        if (TIFFLastDirectory(tiff.get()) != 0) break;
        if (TIFFReadDirectory(tiff.get()) == 0) tiff.failDamaged(pages.size());
    }
    if (pages.empty()) tiff.fail(0, "it holds only thumbnails");
    return pages;
}

TiffTags tagsOf(const TiffHandle& tiff) {
    const auto unit = tiff.tag<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT, RESUNIT_INCH);
    return {.width = tiff.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH, 1),
            .height = tiff.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH, 1),
            .channels = tiff.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1),
            .resolution =
                Eigen::Array2d(tiff.tag(TIFFTAG_XRESOLUTION, 0.0F), tiff.tag(TIFFTAG_YRESOLUTION, 0.0F)),
            .unit = unit == RESUNIT_INCH         ? 25.4
                    : unit == RESUNIT_CENTIMETER ? 10
                                                 : 1};
}

/// Beyond 4 GiB, ImageJ writes one directory, and all slices straight after the first.
void readContiguousPages(const InputFile& file, const TiffHandle& tiff, const TiffPage& page,
                         ImageVolume& image) {
    const size_t start = TIFFGetStrileOffset(tiff.get(), 0);
    readSamples(file, {file.bytes(), page.scalar(), TIFFIsBigEndian(tiff.get()) != 0, false, start}, image);
}

}  // namespace

bool isTiff(std::string_view bytes) {
    // The version is 42, or 43 for BigTIFF.
    if (bytes.size() < 4 || !(bytes.starts_with("II") || bytes.starts_with("MM"))) return false;
    const auto version = loadAs<std::uint16_t>(bytes.data() + 2, bytes[0] == 'M');
    return version == TIFF_VERSION_CLASSIC || version == TIFF_VERSION_BIG;
}

Slices readTiffSlices(const InputFile& file) {
    const TiffHandle tiff(file);
    const std::vector<toff_t> pages = findTiffPages(tiff);
    if (TIFFSetSubDirectory(tiff.get(), pages[0]) == 0) tiff.failDamaged(0);
    Slices slices;
    slices.description = tiff.tag<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
    const double announced = std::floor(readTiffDescription(file, tagsOf(tiff), slices));
    // ImageJ's palettes only tint the display.
    const bool keepIndices = slices.description.starts_with("ImageJ=");
    const TiffPage first(tiff, 0, keepIndices);
    ImageVolume& image = slices.image;
    const auto present = static_cast<double>(pages.size());
    image.size = checkedSize(file, {first.size().x(), first.size().y(), std::max(present, announced)});
    if (announced > present) {
        if (pages.size() > 1 || !first.isPlain() || TIFFIsTiled(tiff.get()) != 0 ||
            tiff.tag<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE)
            file.fail(
                fmt::format("the file is cut short: it announces {} pages, but has {}", announced, present));
        readContiguousPages(file, tiff, first, image);
        return slices;
    }
    image.type = first.type();
    allocateSamples(image, file.path(), file.context());
    forChunks(pages.size(), 8, [&](Range chunk) {
        const TiffHandle own(file);
        for (const size_t i : chunk) {
            file.context().checkCancelled();
            if (TIFFSetSubDirectory(own.get(), pages[i]) == 0) own.failDamaged(i);
            const TiffPage page(own, i, keepIndices);
            if (page.describe() != first.describe())
                own.fail(i,
                         fmt::format("it has {}, but the first has {}", page.describe(), first.describe()));
            page.decode(std::span(image.values).subspan(i * image.sliceSize(), image.sliceSize()), file);
        }
    });
    return slices;
}

namespace detail {

Format tiffFormat() {
    return {.name = "TIFF",
            .extensions = {".tif", ".tiff"},
            .holds = "image volumes",
            .test = [](const Probe& probe) { return matchIf(isTiff(probe.file.bytes())); },
            .read =
                [](const InputFile& file, const ReadOptions& options) {
                    return Model::of(
                        placeSlices(readTiffSlices(file), options.spacing, file.path(), file.context()));
                },
            .writeImage = writeTiff};
}

}  // namespace detail

}  // namespace vdbtools
